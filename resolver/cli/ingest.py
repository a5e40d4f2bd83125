"""`resolver ingest`."""

import signal
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Option

from resolver.cli.options import StoreOptions, grouped


def register(app: typer.Typer) -> None:
    app.command()(grouped(ingest))


def ingest(
    *,
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="Files, folders, URLs, - for standard input, or lcsh, lcnaf, lcgft or mesh to download.",
        ),
    ],
    partial: Annotated[
        bool, Option("--partial", help="Add and update records, and replace no vocabulary.")
    ] = False,
    scheme: Annotated[str | None, Option(help="The local scheme of a table's identifiers.")] = None,
    encoding: Annotated[str | None, Option(help="The code page of a table, such as cp1252.")] = None,
    accept_skipped: Annotated[
        bool, Option("--accept-skipped", help="Count a vocabulary as complete despite unreadable records.")
    ] = False,
    skipped_file: Annotated[
        Path | None, Option(help="List every skipped record here, as JSON Lines.")
    ] = None,
    download_dir: Annotated[
        Path | None, Option(help="Where downloads wait. By default, ~/.cache/resolver/downloads.")
    ] = None,
    processes: Annotated[
        int | None, Option(help="How many to use. By default, one for each core.", min=1)
    ] = None,
    store: StoreOptions,
) -> None:
    """Load authority files into a store.

    Reads LC's JSON-LD, N-Triples and RDF/XML, MARC 21 authority records, MeSH,
    and tables with the columns id and label, plain or compressed.

    The files replace the vocabularies that they hold, and the others are kept.
    For an excerpt or an update, pass --partial.
    """
    from resolver.authorities.reading import ReadOptions
    from resolver.ingest import run
    from resolver.ingest.summary import summary, warnings

    # asyncio's own handler would wait for a download or a pipe to yield.
    signal.signal(signal.SIGINT, _interrupt)
    job = run.Ingest(
        sources,
        store.settings(),
        partial=partial,
        accept_skipped=accept_skipped,
        reading=ReadOptions(scheme, encoding),
        downloads=download_dir,
        skipped_file=skipped_file,
        processes=processes,
    )
    ingested = run.ingest(job)
    # A file's name or a skipped value may be more than the terminal's encoding can show.
    print(summary(ingested).encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))
    for warning in warnings(ingested):
        print(f"resolver: warning: {warning}", file=sys.stderr)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt
