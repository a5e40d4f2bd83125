"""An authority record as the reconciliation protocol names and describes it."""

from typing import Any, Final

from resolver import identifiers
from resolver.authorities.holdings import Holdings
from resolver.authorities.record import Authority
from resolver.report.wording import SCHEME_TITLES
from resolver.rules.existence import Status, look_up
from resolver.rules.facts import Facts, Lookup
from resolver.rules.policy import Policy
from transformers_contract.schemes import CONCEPT_TYPES

PROPERTIES: Final = {
    "scheme": "Scheme",
    "usage": "Usage (heading or subdivision)",
    "identifier": "Identifier",
    "uri": "URI",
    "type": "Type",
    "label": "Current label",
    "variants": "Variants",
    "status": "Status",
    "replacedBy": "Replaced by",
}
"""The protocol suggests from one list, so each can both narrow a query and be added as a column."""


def properties_of(record: Authority, policy: Policy) -> dict[str, list[str]]:
    return {
        "scheme": [policy.scheme_of(record.identifier)],
        "usage": [record.usage or "heading"],
        "identifier": [record.id],
        "uri": [] if record.is_local else [identifiers.write(record.identifier)],
        "type": [*filter(None, [policy.type_of(record)])],
        "label": [] if record.deprecated else [record.label],
        "variants": [*record.variants],
        "status": ["deprecated" if record.deprecated else "current"],
        "replacedBy": [*record.replaced_by],
    }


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
