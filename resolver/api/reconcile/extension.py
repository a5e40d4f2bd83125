"""Data extension: the columns that OpenRefine can add beside a reconciled one."""

from typing import Any

from msgspec import Struct

from resolver.api.reconcile.entities import PROPERTIES, identifier_in, properties_of
from resolver.rules.existence import Status, look_up, successor
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.policy import Policy


class Wanted(Struct):
    id: str


class Extension(Struct):
    ids: list[str]
    properties: list[Wanted]


def extend(extension: Extension, policy: Policy, facts: Facts) -> Lookup[dict[str, Any]]:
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
