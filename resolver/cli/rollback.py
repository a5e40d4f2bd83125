"""`resolver rollback`."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from resolver.cli.options import StoreOptions, grouped
from resolver.errors import InvalidSetting

if TYPE_CHECKING:
    from resolver.stores.manifest import Manifest


def register(app: typer.Typer) -> None:
    app.command()(grouped(rollback))


def rollback(
    *,
    store: StoreOptions,
    to: Annotated[
        str | None, Option(metavar="GENERATION", help="Go to this generation, and not one load back.")
    ] = None,
    only_list: Annotated[
        bool, Option("--list", help="Show the generations that the store keeps, and change nothing.")
    ] = False,
) -> None:
    """Undo the last load of a store, or several.

    \b
      resolver rollback --store authorities.db --list
      resolver rollback --store authorities.db

    The store then answers as it did before that load, and workers follow it.
    Overrides stay. A second rollback goes one load further back.
    """
    import asyncio

    from resolver.identifiers import PUBLISHED_FAMILIES
    from resolver.ingest.summary import CHECK_AGAIN, family_table
    from resolver.processes import interrupting_at_once
    from resolver.stores.loading import read_manifest, roll_back

    if only_list:
        if to is not None:
            raise InvalidSetting("--list changes nothing, so it does not go with --to")
        print("\n".join(_listing(asyncio.run(read_manifest(store.settings())))))
        return
    with interrupting_at_once():
        result, target = asyncio.run(roll_back(store.settings(), to))
    holdings = result.holdings
    print(*family_table(result.families, holdings), "", sep="\n")
    print(f"The store is at generation {holdings.generation}, and answers as {target.generation} did.")
    print("", *CHECK_AGAIN, sep="\n")

    warnings = [result.warning] if result.warning else []
    changed = [name for name, change in result.families.items() if change.total]
    if older := [name for name in changed if name in target.families and not target.families[name].linkable]:
        warnings.append(
            f"these are again as version 0.1.0 loaded them: {', '.join(older)}. "
            "Load all their records before you use --link"
        )
    if local := [name for name in changed if name not in PUBLISHED_FAMILIES]:
        warnings.append(
            f"these local schemes went back too: {', '.join(local)}. "
            "If a registry keeps them, run `resolver registry publish` again"
        )
    for warning in warnings:
        print(f"resolver: warning: {warning}", file=sys.stderr)


def _listing(manifest: "Manifest") -> Iterator[str]:
    generations = manifest.generations
    yield f"{'generation':<24}{'records':>12}{'added':>12}{'altered':>12}{'dropped':>12}"
    for kept in reversed(generations):
        counts = (sum(map(kept.count, kept.families)), kept.added, kept.altered, kept.dropped)
        notes = {
            "current": kept is generations[-1],
            "a rollback goes here": kept.generation == generations[-1].previous,
            f"answers as {kept.restores}": kept.restores,
        }
        said = "; ".join(note for note, holds in notes.items() if holds)
        yield f"{kept.generation:<24}{''.join(f'{n:>12,}' for n in counts)}  {said}".rstrip()
    yield f"\nThe store is at generation {manifest.holdings.generation}."
    if manifest.max_change is not None:
        yield f"It refuses a load that passes --max-change {manifest.max_change:g}."
