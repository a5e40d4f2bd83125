"""A cataloguer's decisions in a marked-up todo.csv, for `--decisions` and for the registry."""

from collections.abc import Mapping
from pathlib import Path

from msgspec.structs import replace

from resolver.authorities.holdings import Override
from resolver.engine.describe import describe
from resolver.engine.engine import on_one_generation
from resolver.errors import InvalidInput
from resolver.identifiers import PUBLISHED_SCHEMES, parse_bare
from resolver.marc.headings import SHAPES
from resolver.report.decisions.markup import overrides_of, read_marked
from resolver.rules.linking.link import can_hold
from resolver.rules.policy import Policy
from resolver.stores.protocol import Store
from transformers_contract.schemes import LABEL_DERIVED


async def read_decisions(source: str | Path, store: Store) -> list[Override]:
    """Every decision in a CSV or .xlsx file. Raises InvalidInput, naming every bad row."""
    rows = read_marked(source)
    decided, problems = overrides_of(rows)
    problems += await unknown_choices(decided, store)
    if problems:
        count = f"{len(problems):,} error{'s' * (len(problems) != 1)}"
        lines = [f"{place}: {message}" for place, message in problems]
        raise InvalidInput("\n".join([f"{count} in the decisions, so none was applied", *lines]))
    tags = {row.place: row.cells["field"] for row in rows}
    return await _kept_to_wrong_tags({each: tags[place] for each, place in decided.items()}, store)


async def _kept_to_wrong_tags(tags: Mapping[Override, str], store: Store) -> list[Override]:
    """A link chosen for a field that cannot hold it must not go to other fields with those words instead."""
    links = {
        each: identifier
        for each, tag in tags.items()
        if each.scheme == LABEL_DERIVED and tag in SHAPES
        if (identifier := parse_bare(each.use_value or "", PUBLISHED_SCHEMES))
    }
    records = (
        await on_one_generation(store, lambda current: current.get(set(links.values()))) if links else {}
    )
    wrong = {
        each
        for each, identifier in links.items()
        if (record := records.get(identifier)) and not can_hold(tags[each], record)
    }
    return [replace(each, tag=tags[each]) if each in wrong else each for each in tags]


async def unknown_choices(places: Mapping[Override, str], store: Store) -> list[tuple[str, str]]:
    """A mistyped `use` would be written into records, so the store is asked whether each one exists."""
    choices = [
        (place, f"{each.use_scheme}:{each.use_value}") for each, place in places.items() if each.use_value
    ]
    choices = list(dict.fromkeys(choices))
    answers = await describe(store, Policy(), [name for _, name in choices]) if choices else []
    return [
        (place, f"the store has no {name}")
        for (place, name), answer in zip(choices, answers, strict=True)
        if answer["status"] in ("absent", "malformed")
    ]
