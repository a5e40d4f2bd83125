"""Authority records in the reconciliation protocol's terms: entities, queries and data extension."""

from collections.abc import Collection
from typing import Any, Final, Literal

from msgspec import Struct

from resolver import identifiers
from resolver.authorities.holdings import Holdings
from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.report.wording import SCHEME_TITLES
from resolver.rules.existence import Status, look_up, successor
from resolver.rules.facts import Facts, Lookup, together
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


class Property(Struct):
    pid: str
    v: object

    def values(self) -> list[object]:
        values = self.v if isinstance(self.v, list) else [self.v]
        return [value.get("id") if isinstance(value, dict) else value for value in values]

    def fits(self, held: list[str]) -> bool:
        return not {self._key(str(each)) for each in self.values()}.isdisjoint(map(self._key, held))

    def _key(self, text: str) -> str:
        """An identifier may have any spelling, and words any case or punctuation."""
        if self.pid in ("label", "variants"):
            return fold(text)
        parsed = identifiers.parse(text, identifiers.PUBLISHED_SCHEMES)
        return parsed.key if parsed else text


class Query(Struct):
    query: str = ""
    type: str | list[str] | None = None
    """A type of concept or a scheme, since OpenRefine offers just this one choice."""
    type_strict: Literal["any", "should", "all"] = "any"
    limit: float = 10
    properties: list[Property] = []

    @property
    def types(self) -> set[str]:
        return {self.type} - {""} if isinstance(self.type, str) else set(self.type or ())

    @property
    def concept_type(self) -> str | None:
        """The one that it asks for, if there is just one."""
        named = self.types.intersection(CONCEPT_TYPES)
        return named.pop() if len(named) == 1 else None

    @property
    def schemes(self) -> Collection[object]:
        """Those that it asks for. Empty stands for any."""
        return self._values("scheme") or self.types.difference(CONCEPT_TYPES)

    @property
    def wants_subdivisions(self) -> bool:
        return self._values("usage") == ["subdivision"]

    def admits(self, record: Authority, policy: Policy) -> bool:
        scheme, wanted = policy.scheme_of(record.identifier), self.types
        # A record whose source gives no type, as SKOS gives none, is offered as a Concept.
        held = {policy.type_of(record) or "Concept", scheme}
        if wanted and not (wanted <= held if self.type_strict == "all" else wanted & held):
            return False
        values = properties_of(record, policy) if self.properties else {}
        return all(each.fits(values[each.pid]) for each in self.properties if each.pid in values)

    def _values(self, pid: str) -> list[object]:
        return [value for each in self.properties if each.pid == pid for value in each.values()]


class Wanted(Struct):
    id: str


class Extension(Struct):
    """The columns that OpenRefine asks to add beside a reconciled one."""

    ids: list[str]
    properties: list[Wanted]


def extension_rows(extension: Extension, policy: Policy, facts: Facts) -> Lookup[dict[str, Any]]:
    names = [each.id for each in extension.properties]
    found = yield from together([_values(text, policy, facts) for text in extension.ids])
    return {
        "meta": [{"id": name, "name": PROPERTIES[name]} for name in names],
        "rows": {
            text: {name: [{"str": value} for value in values.get(name, ()) if value] for name in names}
            for text, values in zip(extension.ids, found, strict=True)
        },
    }


def _values(text: str, policy: Policy, facts: Facts) -> Lookup[dict[str, list[str]]]:
    identifier = identifier_in(text, facts)
    if identifier is None:
        return {"status": ["malformed"]}
    answer = yield from look_up(identifier, facts)
    values: dict[str, list[str]] = {
        "identifier": [identifier.value],
        "scheme": [policy.scheme_of(identifier)],
    }
    record = answer.record
    if record is None or answer.status is not Status.FOUND:
        return values | {"status": ["unchecked" if answer.status is Status.UNCHECKED else "absent"]}
    # A deprecated record's current label is its sole successor's, and otherwise it has none.
    heir = (yield from successor(record, facts)) if record.deprecated else answer
    label = [heir.record.label] if heir and heir.record else []
    return properties_of(record, policy) | values | {"label": label}
