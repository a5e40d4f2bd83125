"""The check that a transformer's own tests call."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from transformers_contract.errors import BrokenContract
from transformers_contract.label_derived import Form, label_derived_value, require_form
from transformers_contract.models import SourceIdentifier, Work
from transformers_contract.schemes import AUTHORITY_SCHEMES, CONCEPT_TYPES, LABEL_DERIVED, LC, LC_CAPITALS


def check_work(document: Mapping[str, Any] | str | bytes, *, label_derived: Form = "label") -> Work:
    """Raises BrokenContract, with every problem and its place, unless the resolver can rely on the Work.

    A misspelt or wrong identifier is no breach: that is the catalogue's fault, and the resolver reports it.
    """
    require_form(label_derived)
    try:
        tree = dict(document) if isinstance(document, Mapping) else json.loads(document)
    except (ValueError, RecursionError) as error:
        raise BrokenContract([f"/: not JSON: {error}"]) from None
    problems = [problem for path, node in _objects(tree) for problem in _problems(path, node, label_derived)]
    try:
        work = Work.model_validate(tree)
    except ValidationError as error:
        raise BrokenContract(list(dict.fromkeys([*_explained("", error), *problems]))) from None
    if problems:
        raise BrokenContract(problems)
    return work


def _objects(value: Any, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Like the resolver and the minter, the check looks at every depth."""
    if isinstance(value, dict):
        yield path, value
        for key, child in value.items():
            yield from _objects(child, f"{path}/{key}")
    elif isinstance(value, list):
        for index, child in enumerate(value):
            yield from _objects(child, f"{path}/{index}")


def _problems(path: str, node: dict[str, Any], form: Form) -> Iterator[str]:
    if node.get("canonicalId") is not None:
        yield f"{path}/canonicalId: is for the minter to set; the resolver only audits what has one"
    identity = node.get("id")
    if not isinstance(identity, dict) or identity.get("sourceIdentifier") is None:
        return
    place = f"{path}/id/sourceIdentifier"
    try:
        identifier = SourceIdentifier.model_validate(identity["sourceIdentifier"])
    except ValidationError as error:
        yield from _explained(place, error)
        return
    scheme, label = identifier.identifier_type.id, node.get("label")
    scheme = LC if scheme == LC_CAPITALS else scheme
    if scheme in AUTHORITY_SCHEMES and identifier.ontology_type not in CONCEPT_TYPES:
        yield f"{place}/ontologyType: should be one of {', '.join(CONCEPT_TYPES)}"
    if scheme not in AUTHORITY_SCHEMES and (meant := _respelled(scheme)) in AUTHORITY_SCHEMES:
        yield f"{place}/identifierType/id: should be {meant!r}; under {scheme!r} it would pass unchecked"
    if scheme == LABEL_DERIVED and form == "wellcome":
        # Such a value is made from subfields that the Work does not hold.
        if identifier.value != (folded := label_derived_value(identifier.value + ".")):
            yield f"{place}/value: should be {folded!r}, in lower case and ASCII"
    elif scheme == LABEL_DERIVED and isinstance(label, str):
        derived = label_derived_value(label)
        # Wellcome's EBSCO transformer keeps a place's full stop, and nothing in the resolver minds.
        if identifier.value not in (derived, label_derived_value(label + ".")):
            yield f"{place}/value: should be {derived!r}, which the label gives"


def _respelled(scheme: str) -> str:
    name = scheme.strip().lower().replace("_", "-")
    return {"lcsh": "lc", "lcnaf": "lc", "lcgft": "lc", "loc": "lc", "mesh": "nlm-mesh"}.get(name, name)


def _explained(path: str, error: ValidationError) -> Iterator[str]:
    for each in error.errors():
        place = path + "".join(f"/{step}" for step in each["loc"])
        yield f"{place or '/'}: {each['msg'].removeprefix('Value error, ')}"
