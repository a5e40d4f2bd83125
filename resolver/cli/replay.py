"""`resolver replay`."""

import asyncio
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import OptionalStoreOptions, WorkPolicyOptions, grouped
from resolver.cli.replay_options import FilterOptions, InputOptions, OutputOptions
from resolver.cli.run_options import DecisionFiles, RunOptions, TransformerOptions
from resolver.errors import InvalidInput, InvalidSetting

if TYPE_CHECKING:
    from resolver.runs.chunk import Documents, Source
    from resolver.stores.bookmarks import Bookmark
    from resolver.stores.protocol import StoreSettings


def register(app: typer.Typer) -> None:
    app.command()(grouped(replay))


def replay(
    *,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT", help="Files or folders of Works or MARC records, or - for a pipe."),
    ] = None,
    running: RunOptions,
    decisions: DecisionFiles = None,
    store: OptionalStoreOptions,
    policy: WorkPolicyOptions,
    marc: TransformerOptions,
    filters: FilterOptions,
    source: InputOptions,
    output: OutputOptions,
    kafka: KafkaOptions,
) -> None:
    """Check and correct the identifiers in a backlog of Works.

    \b
        resolver replay works.jsonl --store authorities.db --out results

    Most runs need only --store and --out. --dry-run shows what would change,
    and --link looks up the headings that have no identifier.
    To get MARC back, use `resolver correct`.
    """
    from resolver.replay import redirects, run
    from resolver.replay.selection import wanted_keys
    from resolver.runs.decisions import decisions_in
    from resolver.runs.display import readable
    from resolver.runs.overwriting import spared

    changed = filters.changed or bool(filters.changed_since)
    needs_store = changed or not output.to_topic
    if needs_store and not store.store:
        raise InvalidSetting("give --store: the SQLite file or the index that `resolver ingest` has filled")
    if decisions and output.to_topic:
        raise InvalidSetting("--decisions cannot go with --to-topic: workers take theirs from the registry")
    if policy.predecessors and output.to_topic:
        raise InvalidSetting("--predecessors cannot go with --to-topic: give it to the workers")
    settings = running.settings(rate=output.rate, needs_out=not output.to_topic)
    backlog, target = source.source(inputs or [], marc, kafka, settings.store_wait), output.target(source)
    policy.predecessors = policy.predecessors and spared(policy.predecessors, redirects.FILE, settings)
    rules, authorities = policy.policy(), store.settings()

    changes = None
    if changed:
        destination = [output.to_topic or "", target.public_url if target else "", "link" * rules.link]
        bookmark = _bookmark(authorities, backlog, destination)
        changes = run.Changes(
            since=filters.changed_since, bookmark=bookmark, is_whole_backlog=source.is_whole()
        )
    uuids = {}
    if target:
        from resolver.replay.indices.target import check_target

        # A server that has never answered is more likely mistyped than down.
        uuids = asyncio.run(
            check_target(target, source.index(), settings.store_wait if settings.resume else 0)
        )
    asked = run.Replay(
        source=backlog,
        store=authorities if needs_store else None,
        policy=rules,
        feed=output.feed(kafka),
        target=target,
        target_uuids=uuids,
        lists_ids=source.ids_file is not None,
        mentioning=wanted_keys(filters.mentioning, filters.mentioning_file),
        changes=changes,
        max_rejected=output.max_rejected,
        merged_types=policy.merges_types,
        reading=marc.choices(),
        decisions=decisions_in(decisions or (), authorities, settings),
    )
    # In an outage the client logs dozens of lines a second, which would bury the error that names it.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    summary = run.replay(asked, settings)
    print(readable(summary, settings.out, output.to_topic, settings.dry_run))
    if failure := run.too_many_rejected(summary, asked.max_rejected):
        raise InvalidInput(failure)


def _bookmark(
    store: "StoreSettings", backlog: "Source[Documents]", destination: list[str]
) -> "Bookmark | None":
    """A pipe has none, since it may hold other Works each time."""
    from resolver.runs.files import FileSource
    from resolver.stores.bookmarks import Bookmark

    if not isinstance(backlog, FileSource):
        return Bookmark(store, [*backlog.names(), *destination])
    paths = [each if "://" in each else str(Path(each).resolve()) for each in backlog.inputs]
    return Bookmark(store, [*paths, *destination]) if backlog.can_be_recognised() else None
