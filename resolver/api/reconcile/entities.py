"""An authority record as the reconciliation protocol names and describes it."""

from typing import Any

from resolver import identifiers
from resolver.authorities.holdings import Holdings
from resolver.authorities.record import Authority
from resolver.report.wording import SCHEME_TITLES
from resolver.rules.existence import Status, look_up
from resolver.rules.facts import Facts, Lookup
from resolver.rules.policy import Policy
from transformers_contract.schemes import CONCEPT_TYPES


def entity_id(record: Authority) -> str:
    return record.key if record.is_local else record.id


def identifier_in(text: str, facts: Facts) -> identifiers.Identifier | None:
    """A published identifier in any spelling, or a local one after its scheme."""
    scheme, _, value = text.partition(":")
    if scheme in facts.holdings.local_schemes:
        return identifiers.local(scheme, value)
    return identifiers.parse(value if scheme in facts.schemes else text, facts.schemes)


def identified(text: str, facts: Facts) -> Lookup[Authority | None]:
    identifier = identifier_in(text, facts)
    answer = (yield from look_up(identifier, facts)) if identifier else None
    return answer.record if answer and answer.status is Status.FOUND else None


def offered_types(holdings: Holdings | None) -> dict[str, str]:
    """The names of the schemes that the store can answer for, and of the types of concept."""
    families, local = (holdings.families, holdings.local_schemes) if holdings else ({}, frozenset())
    active = identifiers.active_schemes(families, local)
    titles = {scheme: title for scheme, title in SCHEME_TITLES.items() if scheme in active}
    return titles | {name: name for name in (*CONCEPT_TYPES, *sorted(local))}


def types_of(record: Authority, policy: Policy) -> list[dict[str, str]]:
    names = filter(None, (policy.type_of(record), policy.scheme_of(record.identifier)))
    return [{"id": name, "name": SCHEME_TITLES.get(name, name)} for name in names]


def entity(record: Authority, policy: Policy) -> dict[str, Any]:
    facts = [each["name"] for each in types_of(record, policy)]
    facts += ["subdivision"] * (record.usage == "subdivision") + ["deprecated"] * record.deprecated
    return {"id": entity_id(record), "name": record.label, "description": ", ".join([*facts, record.id])}
