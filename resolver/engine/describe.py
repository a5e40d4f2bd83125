"""What the store says about an identifier, in the shape of `resolver lookup`."""

from collections.abc import Sequence
from typing import Any

from resolver import identifiers
from resolver.engine.engine import on_one_generation, run_lookup
from resolver.identifiers import Identifier
from resolver.rules.existence import Status, look_up
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.policy import Policy
from resolver.stores.protocol import Generation, Store


async def describe(store: Store, policy: Policy, ids: Sequence[str]) -> list[dict[str, Any]]:
    async def ask(generation: Generation) -> list[dict[str, Any]]:
        facts = Facts(generation.holdings)
        return await run_lookup(generation, facts, together([_describe(text, policy, facts) for text in ids]))

    return await on_one_generation(store, ask)


def _describe(text: str, policy: Policy, facts: Facts) -> Lookup[dict[str, Any]]:
    description: dict[str, Any] = {
        "id": text,
        "scheme": None,
        "status": "malformed",
        "label": None,
        "type": None,
        "officialTypes": [],
        "variants": [],
        "components": [],
        "replacedBy": [],
    }
    identifier = yield from _identify(text, policy, facts)
    if identifier is None:
        return description
    description |= {"id": identifier.value, "scheme": policy.scheme_of(identifier)}
    answer = yield from look_up(identifier, facts)
    record = answer.record
    if record is None or answer.status is not Status.FOUND:
        return description | {"status": "unchecked" if answer.status is Status.UNCHECKED else "absent"}

    named = [record.related(part.id) if part.id else None for part in record.components]
    known = [each for each in named if each]
    records = dict(zip(known, (yield from facts.records(known)), strict=True))
    components = []
    for part, part_identifier in zip(record.components, named, strict=True):
        own = records.get(part_identifier) if part_identifier else None
        components.append(
            {
                "id": part.id,
                "scheme": part_identifier and policy.scheme_of(part_identifier),
                "label": part.label or (own and own.label),
                "type": own and policy.type_of(own),
            }
        )
    return description | {
        "status": "deprecated" if record.deprecated else "current",
        "label": record.label or None,
        "type": policy.type_of(record),
        "officialTypes": list(record.official_types),
        "variants": list(record.variants),
        "components": components,
        "replacedBy": list(record.replaced_by),
    }


def _identify(text: str, policy: Policy, facts: Facts) -> Lookup[Identifier | None]:
    """Reads any spelling, with or without `scheme:` before it."""
    local_schemes = facts.holdings.local_schemes
    scheme, _, value = text.partition(":")
    if scheme in local_schemes:
        return identifiers.local(scheme, value)
    named = scheme in facts.schemes or scheme == policy.genre_form_scheme
    if identifier := identifiers.parse(value if named else text, facts.schemes):
        return identifier
    candidates = [identifiers.local(each, text) for each in local_schemes if text]
    found = [record.identifier for record in (yield from facts.records(candidates)) if record]
    return found[0] if len(found) == 1 else None
