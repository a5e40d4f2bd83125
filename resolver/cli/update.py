"""`resolver update`."""

import math
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from resolver.cli.ingest import GuardOptions, conclude
from resolver.cli.options import StoreOptions, grouped
from resolver.errors import InvalidSetting, ResolverError

_SERVER = "LC's server"


def register(app: typer.Typer) -> None:
    app.command()(grouped(update))


def update(
    *,
    store: StoreOptions,
    since: Annotated[
        datetime | None,
        Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="Start from this day, and not from where the last update stopped.",
        ),
    ] = None,
    ids_file: Annotated[
        Path | None,
        Option(help="Fetch only these: a list of identifiers, or the findings.jsonl of a run."),
    ] = None,
    delay: Annotated[
        float, Option(help="Seconds between requests. LC asks for 3.", min=0, rich_help_panel=_SERVER)
    ] = 3,
    lc_url: Annotated[
        str, Option(help="Everything is fetched from here.", metavar="URL", rich_help_panel=_SERVER)
    ] = "https://id.loc.gov",
    guard: GuardOptions,
) -> None:
    """Fetch the records that LC has changed since the store was loaded.

    \b
      resolver update --store authorities.db
      resolver update --store authorities.db --ids-file out/findings.jsonl

    The first follows LC's change feeds for names, subjects and genre terms.
    The second fetches the identifiers that a run found unknown or left unchecked.
    """
    import asyncio

    from resolver.progress import ProgressLine
    from resolver.stores.protocol import LoadRefused
    from resolver.update.run import Update, Updater
    from resolver.update.summary import after_failure, after_refusal, summary, warnings

    if not math.isfinite(delay):
        raise InvalidSetting("--delay takes a number of seconds")
    job = Update(store.settings(), lc_url, delay, since.date() if since else None, ids_file, guard.guarding())
    with ProgressLine() as progress:
        updater = Updater(job, progress)
        try:
            asyncio.run(updater.run())
        except KeyboardInterrupt:
            progress.tell(f"resolver: interrupted. {after_failure(updater.updated)}")
            raise
        except LoadRefused as refusal:
            raise ResolverError(f"{refusal}\n{after_refusal(updater.updated)}") from refusal
        except ResolverError as error:
            if not updater.has_begun:
                raise
            raise ResolverError(f"{error}. {after_failure(updater.updated)}") from error
    print(summary(updater.updated))
    conclude(updater.updated.guard, warnings(updater.updated))
