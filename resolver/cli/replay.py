"""`resolver replay`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import OptionalStoreOptions, PolicyOptions, grouped
from resolver.cli.run_options import RunOptions
from resolver.errors import InvalidSetting

if TYPE_CHECKING:
    from resolver.runs.chunk import Documents, Source
    from resolver.runs.plan import Feed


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

    def source(self, inputs: list[str], kafka: KafkaOptions, wait: float) -> "Source[Documents]":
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
            return IndexSource(index, wait)
        from resolver.replay.reading import read_chunks
        from resolver.replay.sources.files import WorkFiles

        return WorkFiles(inputs, read_chunks)


def replay(
    *,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT...", help="Files or folders of Works or MARC records."),
    ] = None,
    running: RunOptions,
    to_topic: Annotated[
        str | None, Option(help="Send the Works to this topic, for workers to resolve.")
    ] = None,
    rate: Annotated[float | None, Option(help="The most Works to put out each second.", min=0.001)] = None,
    source: InputOptions,
    store: OptionalStoreOptions,
    policy: PolicyOptions,
    kafka: KafkaOptions,
) -> None:
    """Resolve a backlog of Works into a folder, or feed it to the workers."""
    from resolver.replay import run
    from resolver.replay.selection import wanted_keys
    from resolver.runs.display import readable

    if not store.store and (source.changed or not to_topic):
        raise InvalidSetting("give --store: the SQLite file or the index that `resolver ingest` has filled")
    settings = running.settings(rate=rate, needs_out=not to_topic)
    asked = run.Replay(
        source=source.source(inputs or [], kafka, settings.store_wait),
        store=store.settings() if source.changed or not to_topic else None,
        policy=policy.policy(),
        feed=_feed(kafka, to_topic) if to_topic else None,
        mentioning=wanted_keys(source.mentioning, source.mentioning_file),
        changed=source.changed,
    )
    # In an outage the client logs dozens of lines a second, which would bury the error that names it.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    print(readable(run.replay(asked, settings), settings.out, to_topic, settings.dry_run))


def _feed(kafka: KafkaOptions, topic: str) -> "Feed":
    from resolver.replay.feed import TopicFeed

    return TopicFeed(kafka.settings(), topic)
