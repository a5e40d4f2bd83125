"""One reconciliation query, and the records that its type and properties admit."""

from collections.abc import Collection
from typing import Literal

from msgspec import Struct

from resolver import identifiers
from resolver.api.reconcile.entities import properties_of
from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.rules.policy import Policy
from transformers_contract.schemes import CONCEPT_TYPES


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
