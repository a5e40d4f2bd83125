"""`resolver replay`."""

import asyncio
import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import (
    TIME_FIELD,
    DecisionFiles,
    OptionalStoreOptions,
    RunOptions,
    TransformerOptions,
    WorkPolicyOptions,
    grouped,
    index_settings,
    panel,
)
from resolver.errors import InvalidInput, InvalidSetting

if TYPE_CHECKING:
    from resolver.runs.chunk import Documents, Source
    from resolver.runs.job import Feed
    from resolver.stores.bookmarks import Bookmark
    from resolver.stores.protocol import StoreSettings


_input = panel("Reading a topic or an index")
_filter = panel("Choosing Works")
_output = panel("Sending Works on")


@dataclass
class InputOptions:
    from_topic: Annotated[str | None, _input("Read a Kafka topic, up to where it now ends.", "TOPIC")] = None
    from_offset: Annotated[list[str] | None, _input("The first offset, as N or PARTITION:N.", "N")] = None
    to_offset: Annotated[list[str] | None, _input("The offset to stop before.", "N")] = None
    from_index: Annotated[str | None, _input("Read an Elasticsearch index of Works.", "URL")] = None
    from_index_api_key: Annotated[str | None, _input("Its API key. A password goes in its URL.", "KEY")] = (
        None
    )
    from_index_ca_cert: Annotated[Path | None, _input("The certificate authority to trust.", "FILE")] = None
    since: Annotated[str | None, _input("The time to read from, in ISO 8601.", "TIME")] = None
    until: Annotated[str | None, _input("The time to stop before.", "TIME")] = None
    time_field: Annotated[str, _input("The index's field that those times are in.", "FIELD")] = TIME_FIELD
    ids_file: Annotated[Path | None, _input("Only the index's _ids in this file, one a line.", "FILE")] = None

    def source(
        self, inputs: list[str], marc: TransformerOptions, kafka: KafkaOptions, wait: float
    ) -> "Source[Documents]":
        if [bool(inputs), bool(self.from_topic), bool(self.from_index)].count(True) != 1:
            raise InvalidSetting("give one input: files (- for standard input), --from-topic or --from-index")
        if (self.from_offset or self.to_offset) and not self.from_topic:
            raise InvalidSetting("--from-offset and --to-offset go with --from-topic")
        if (self.since or self.until) and inputs:
            raise InvalidSetting("--since and --until go with --from-topic or --from-index")
        if (self.ids_file or self.time_field != TIME_FIELD) and not self.from_index:
            raise InvalidSetting("--ids-file and --time-field go with --from-index")
        if any(marc.choices().values()) and not inputs:
            raise InvalidSetting("--encoding, --record-id and --label-derived go with files of MARC")
        if self.from_topic:
            from resolver.replay.topics import Bound, TopicSource

            start, end = Bound.parse(self.from_offset, self.since), Bound.parse(self.to_offset, self.until)
            return TopicSource(kafka.settings(), self.from_topic, start, end)
        if self.from_index:
            return self._index_source(wait)
        from resolver.replay.files import WorkFiles, read_chunks

        return WorkFiles(inputs, partial(read_chunks, options=marc.read_options()))

    def index(self) -> "StoreSettings":
        return index_settings(
            "--from-index", self.from_index, self.from_index_api_key, self.from_index_ca_cert
        )

    def _index_source(self, wait: float) -> "Source[Documents]":
        from resolver.replay.indices.source import IndexSource, Window, ids_in

        window = Window(self.time_field, self.since, self.until) if self.since or self.until else None
        if window and self.ids_file:
            raise InvalidSetting("give --ids-file or a window of time, not both")
        return IndexSource(self.index(), wait, window, ids_in(self.ids_file) if self.ids_file else None)

    def is_whole(self) -> bool:
        return not (self.from_offset or self.to_offset or self.since or self.until or self.ids_file)


@dataclass
class FilterOptions:
    mentioning: Annotated[list[str] | None, _filter("Only Works with this identifier.", "ID")] = None
    mentioning_file: Annotated[Path | None, _filter("The same, from a file with one a line.", "FILE")] = None
    changed: Annotated[
        bool, _filter("Only Works that the store's changes touch, since the last such run.", name="--changed")
    ] = False
    changed_since: Annotated[
        str | None, _filter("The same, since this generation of the store.", "GENERATION")
    ] = None


@dataclass
class OutputOptions:
    to_topic: Annotated[str | None, _output("Send the Works there, for workers to resolve.", "TOPIC")] = None
    to_index: Annotated[str | None, _output("Write the resolved Works to this index.", "URL")] = None
    to_index_api_key: Annotated[str | None, _output("Its API key. A password goes in its URL.", "KEY")] = None
    to_index_ca_cert: Annotated[Path | None, _output("The certificate authority to trust.", "FILE")] = None
    rate: Annotated[float | None, _output("The most Works to put out each second.", "N", min=0.001)] = None
    max_rejected: Annotated[
        float | None, _output("End with status 1 if more than this share is rejected.", "SHARE", min=0, max=1)
    ] = None

    def feed(self, kafka: KafkaOptions) -> "Feed | None":
        if not self.to_topic:
            return None
        if self.max_rejected is not None:
            raise InvalidSetting("--max-rejected cannot go with --to-topic: it is the workers that reject")
        from resolver.replay.topics import TopicFeed

        return TopicFeed(kafka.settings(), self.to_topic)

    def target(self, source: InputOptions) -> "StoreSettings | None":
        if not self.to_index:
            return None
        if self.to_topic:
            raise InvalidSetting("give --to-topic or --to-index, not both")
        if not source.from_index:
            raise InvalidSetting("--to-index goes with --from-index, since each Work keeps its _id")
        return index_settings("--to-index", self.to_index, self.to_index_api_key, self.to_index_ca_cert)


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
    from resolver.replay.job import Changes, Replay
    from resolver.replay.selection import wanted_keys
    from resolver.runs.decisions import decisions_in
    from resolver.runs.summary import readable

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
    policy.predecessors = policy.predecessors and settings.spared(policy.predecessors, redirects.FILE)
    rules, authorities = policy.policy(), store.settings()

    changes = None
    if changed:
        destination = [output.to_topic or "", target.public_url if target else "", "link" * rules.link]
        bookmark = _bookmark(authorities, backlog, destination)
        changes = Changes(since=filters.changed_since, bookmark=bookmark, is_whole_backlog=source.is_whole())
    uuids = {}
    if target:
        from resolver.replay.indices.target import check_target

        # A server that has never answered is more likely mistyped than down.
        uuids = asyncio.run(
            check_target(target, source.index(), settings.store_wait if settings.resume else 0)
        )
    feed = output.feed(kafka)
    job = Replay(
        running=settings,
        store=authorities if needs_store else None,
        policy=rules,
        topic=output.to_topic or None,
        target=target,
        target_uuids=uuids,
        lists_ids=source.ids_file is not None,
        mentioning=wanted_keys(filters.mentioning, filters.mentioning_file),
        changes=changes,
        max_rejected=output.max_rejected,
        merged_types=policy.merges_types,
        reading=marc.choices(),
        decisions=decisions_in(decisions or (), authorities, settings.resumed),
    )
    # In an outage the client logs dozens of lines a second, which would bury the error that names it.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    summary = run.replay(job, backlog, feed)
    print(readable(summary, job))
    if failure := run.too_many_rejected(summary, job.max_rejected):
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
