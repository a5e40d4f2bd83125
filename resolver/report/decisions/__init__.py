"""A cataloguer's decisions in a marked-up todo.csv, for `--decisions` and for the registry."""

from collections.abc import Mapping
from pathlib import Path

from resolver.authorities.holdings import Override
from resolver.engine.describe import describe
from resolver.errors import InvalidInput
from resolver.report.decisions.markup import overrides_of, read_marked
from resolver.rules.policy import Policy
from resolver.stores.protocol import Store


async def read_decisions(source: str | Path, store: Store) -> list[Override]:
    """Every decision in a CSV or .xlsx file. Raises InvalidInput, naming every bad row."""
    decided, problems = overrides_of(read_marked(source))
    problems += await unknown_choices(decided, store)
    if problems:
        count = f"{len(problems):,} error{'s' * (len(problems) != 1)}"
        lines = [f"{place}: {message}" for place, message in problems]
        raise InvalidInput("\n".join([f"{count} in the decisions, so none was applied", *lines]))
    return list(decided)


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
