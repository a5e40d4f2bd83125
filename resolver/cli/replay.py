"""`resolver replay`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import OptionalStoreOptions, PolicyOptions, grouped
from resolver.errors import InvalidSetting

if TYPE_CHECKING:
    from resolver.replay.parcels import Source
    from resolver.replay.run import Feed


def register(app: typer.Typer) -> None:
    app.command()(grouped(replay))


def _input(text: str, *flags: str, **more: Any) -> Any:
    return Option(*flags, help=text, rich_help_panel="Input", **more)


@dataclass
class InputOptions:
    from_topic: Annotated[str | None, _input("Read a Kafka topic, up to where it now ends.")] = None
    from_offset: Annotated[
        list[str] | None, _input("The first offset to read.", metavar="[PARTITION:]OFFSET")
    ] = None
    to_offset: Annotated[
        list[str] | None, _input("The offset to stop before.", metavar="[PARTITION:]OFFSET")
    ] = None
    since: Annotated[str | None, _input("The time to read the topic from, in ISO 8601.", metavar="TIME")] = (
        None
    )
    until: Annotated[str | None, _input("The time to stop before.", metavar="TIME")] = None
    from_index: Annotated[str | None, _input("Read an Elasticsearch index of Works.", metavar="URL")] = None
    from_index_api_key: Annotated[str | None, _input("Its API key. A password goes in its URL.")] = None
    from_index_ca_cert: Annotated[Path | None, _input("The certificate authority to trust for it.")] = None
    mentioning: Annotated[list[str] | None, _input("Only Works with this identifier.", metavar="ID")] = None
    mentioning_file: Annotated[Path | None, _input("The same, from a file with one on each line.")] = None
    changed: Annotated[
        bool, _input("Only Works with an identifier that the last load changed.", "--changed")
    ] = False

    def source(self, inputs: list[str], kafka: KafkaOptions, patience: float) -> "Source":
        if [bool(inputs), bool(self.from_topic), bool(self.from_index)].count(True) != 1:
            raise InvalidSetting("give one input: files (- for standard input), --from-topic or --from-index")
        if self.from_topic:
            from resolver.replay.sources.topic import Bound, TopicSource

            start, end = Bound.parse(self.from_offset, self.since), Bound.parse(self.to_offset, self.until)
            return TopicSource(kafka.settings(), self.from_topic, start, end)
        if self.from_offset or self.to_offset or self.since or self.until:
            raise InvalidSetting("--from-offset, --to-offset, --since and --until go with --from-topic")
        if self.from_index:
            from resolver.replay.sources.index import IndexSource
            from resolver.stores.protocol import StoreSettings

            index = StoreSettings(
                self.from_index, api_key=self.from_index_api_key, ca_cert=self.from_index_ca_cert
            )
            return IndexSource(index, patience)
        from resolver.replay.sources.files import FileSource

        return FileSource(inputs)


def replay(
    *,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT...", help="Files or folders of Works or MARC records."),
    ] = None,
    out: Annotated[Path | None, Option(help="The folder for the results and the checkpoint.")] = None,
    to_topic: Annotated[
        str | None, Option(help="Send the Works to this topic, for workers to resolve.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the summary, and write and send nothing.")
    ] = False,
    resume: Annotated[bool, Option("--resume", help="Go on with the run in --out.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the run in --out.")] = False,
    rate: Annotated[float | None, Option(help="The most Works to put out each second.", min=0.001)] = None,
    processes: Annotated[
        int | None, Option(help="How many to use. By default, one for each core.", min=1)
    ] = None,
    store_wait: Annotated[float, Option(help="Seconds to wait out an outage of the store.", min=0)] = 600,
    source: InputOptions,
    store: OptionalStoreOptions,
    policy: PolicyOptions,
    kafka: KafkaOptions,
) -> None:
    """Resolve a backlog of Works into a folder, or feed it to the workers."""
    from resolver.processes import cores
    from resolver.replay import run
    from resolver.replay.display import progress_display, readable
    from resolver.replay.folder import check_not_read
    from resolver.replay.selection import wanted_keys

    if not store.store and (source.changed or not to_topic):
        raise InvalidSetting("give --store: the SQLite file or the index that `resolver ingest` has filled")
    if not out and (resume or not (to_topic or dry_run)):
        raise InvalidSetting("give --out: the folder for the results and the checkpoint")
    if resume and overwrite:
        raise InvalidSetting("give --resume or --overwrite, not both")
    if out:
        check_not_read(out, inputs or [])

    plan = run.Plan(
        source=source.source(inputs or [], kafka, store_wait),
        store=store.settings() if source.changed or not to_topic else None,
        policy=policy.policy(),
        out=out,
        feed=_feed(kafka, to_topic) if to_topic else None,
        mentioning=wanted_keys(source.mentioning, source.mentioning_file),
        changed=source.changed,
        dry_run=dry_run,
        resume=resume,
        overwrite=overwrite,
        rate=rate,
        processes=processes or cores(),
        patience=store_wait,
    )
    # In an outage the client logs dozens of lines a second, which would bury the error that names it.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    with progress_display() as (progress, watch):
        summary = run.replay(plan, progress, watch)
    print(readable(summary, out, to_topic, dry_run))


def _feed(kafka: KafkaOptions, topic: str) -> "Feed":
    from resolver.replay.feed import TopicFeed

    return TopicFeed(kafka.settings(), topic)
