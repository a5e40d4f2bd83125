"""`resolver scopes`."""

import os
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from resolver.cli.options import grouped
from resolver.cli.registry import Encoding, Guid, RegistryOptions, Who, show

_HELP = """Give an archive's units global IDs, made from their references.

\b
  resolver scopes id us 005578 DOC-1
  resolver scopes import fonds.xml --under nl --under 003006 --registry registry.db

The first prints one ID. The second registers every unit of a finding aid.
"""


def register(app: typer.Typer) -> None:
    verbs = typer.Typer(no_args_is_help=True, help=_HELP)
    verbs.command("id")(print_id)
    verbs.command("import")(import_files)
    verbs.command()(grouped(move))
    verbs.command()(grouped(check))
    app.add_typer(verbs, name="scopes")


def print_id(
    parts: Annotated[list[str], Argument(metavar="PART...", help="Local identifiers, from the top down.")],
    language: Annotated[str | None, Option(help="Print the ID of its description in this language.")] = None,
    disambiguator: Annotated[str | None, Option(help="For a further description in that language.")] = None,
) -> None:
    """Print the global ID of a path of local identifiers.

    \b
      resolver scopes id us 005578 DOC-1 "DOC-1 / 1"
    """
    from resolver.registry import description_id, global_id

    if disambiguator is not None and language is None:
        raise typer.BadParameter("it needs --language", param_hint="--disambiguator")
    item_id = global_id(parts)
    text = item_id if language is None else description_id(item_id, language, disambiguator)
    typer.echo(text.encode())  # An ID can be in any script, which a legacy code page would refuse.


def import_files(
    sources: Annotated[list[str], Argument(metavar="FILE...", help="EAD, Works in JSON, or a vocabulary.")],
    registry: Annotated[Path | None, Option(help="The registry's SQLite file. A dry run needs none.")] = None,
    under: Annotated[
        list[str] | None,
        Option(help="A level above, from the top down: --under us --under 005578. Or a vocabulary's name."),
    ] = None,
    language: Annotated[str, Option(help="The descriptions' language, where a file gives none.")] = "und",
    skip_unnumbered: Annotated[
        bool, Option("--skip-unnumbered", help="Pass over EAD units with no unitid, but not what they hold.")
    ] = False,
    update: Annotated[
        bool, Option("--update", help="The files are edits of what is registered, which keeps its IDs.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Report every error, and save nothing.")] = False,
    encoding: Encoding = None,
    who: Who = None,
) -> None:
    """Give a global ID to everything in the files, and register all of it or none.

    \b
      resolver scopes import fonds.xml --dry-run
      resolver scopes import fonds.xml --under nl --under 003006 --registry registry.db
    """
    from resolver.registry import Registry

    if registry is None and not dry_run:
        raise typer.BadParameter("it is needed, unless this is a --dry-run", param_hint="--registry")
    imported = Registry(registry or os.devnull, who).import_files(
        *sources,
        under=under or (),
        language=language,
        skip_unnumbered=skip_unnumbered,
        encoding=encoding,
        update=update,
        dry_run=dry_run,
    )
    show(*imported.items)
    counts = Counter(f"{item.kind}s" for item in imported.items if item.change not in ("removed", "missing"))
    if update:
        counts.update(item.change for item in imported.items)
    tally = ", ".join(
        f"{name}: {count:,}" for name, count in [*counts.items(), ("skipped", imported.skipped)]
    )
    typer.echo(f"{'No errors; nothing saved' if dry_run else 'Saved'} ({tally}).", err=True)


def move(
    guid: Guid,
    registry: RegistryOptions,
    parent: Annotated[str | None, Option(help="The GUID of its new parent.")] = None,
    identifier: Annotated[str | None, Option(help="Its new local identifier.")] = None,
) -> None:
    """Give a unit another parent or local identifier. Its GUID stays until `check --fix`."""
    show(registry.open().move(guid, to=parent, identifier=identifier))


def check(
    registry: RegistryOptions,
    fix: Annotated[bool, Option("--fix", help="Obsolete each by the right ID.")] = False,
) -> None:
    """Print the IDs that no longer match their scope. Exits 1 if any is left."""
    stale = registry.open().check(fix=fix)
    show(*stale)
    typer.echo(
        f"{'IDs regenerated' if fix else 'IDs that do not match their scope'}: {len(stale):,}.", err=True
    )
    if stale and not fix:
        raise typer.Exit(1)
