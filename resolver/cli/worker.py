"""`resolver worker`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer
from typer import Option

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import TIME_FIELD, StoreOptions, WorkPolicyOptions, grouped, index_settings, panel
from resolver.cli.serve import FindingsOptions
from resolver.errors import InvalidSetting

if TYPE_CHECKING:
    from resolver.stores.protocol import StoreSettings
    from resolver.worker.settings import Indices, Topics

_API_KEY = "Its API key. A password goes in its URL."
_CA_CERT = "The certificate authority to trust."


def register(app: typer.Typer) -> None:
    app.command(short_help="Resolve Works from Kafka or an index until stopped.")(grouped(worker))


_topic = panel("Topics")
_index = panel("Following an index")
_tuning = panel("Tuning")


@dataclass
class TopicOptions:
    source_topic: Annotated[str, _topic("Where Works come from.", "TOPIC")] = "works-source"
    resolved_topic: Annotated[str, _topic("Where resolved Works go.", "TOPIC")] = "works-resolved"
    rejected_topic: Annotated[str, _topic("Where rejected Works go, unchanged.", "TOPIC")] = "works-rejected"
    findings_topic: Annotated[str, _topic("Where each Work's findings go.", "TOPIC")] = "works-findings"

    def settings(self, kafka: KafkaOptions) -> "Topics":
        from resolver.worker.settings import Topics

        if not kafka.brokers:
            raise InvalidSetting("give --brokers for Kafka, as HOST:PORT, or --from-index and --to-index")
        names = (self.source_topic, self.resolved_topic, self.rejected_topic, self.findings_topic)
        return Topics(kafka.settings(), *names)


@dataclass
class IndexOptions:
    from_index: Annotated[str | None, _index("Follow this Elasticsearch index of Works.", "URL")] = None
    from_index_api_key: Annotated[str | None, _index(_API_KEY, "KEY")] = None
    from_index_ca_cert: Annotated[Path | None, _index(_CA_CERT, "FILE")] = None
    to_index: Annotated[str | None, _index("Write the resolved Works to this index.", "URL")] = None
    to_index_api_key: Annotated[str | None, _index(_API_KEY, "KEY")] = None
    to_index_ca_cert: Annotated[Path | None, _index(_CA_CERT, "FILE")] = None
    place_index: Annotated[
        str, _index("The index, on the target's server, that keeps the worker's place.", "NAME")
    ] = "resolver-places"
    time_field: Annotated[str, _index("The field that says when a Work was indexed.", "FIELD")] = TIME_FIELD
    poll: Annotated[float, _index("How often to look for new Works.", "SECONDS", min=0.01)] = 1

    def settings(self, findings: "StoreSettings | None", store: "StoreSettings") -> "Indices":
        from resolver.worker.settings import Indices

        if not (self.from_index and self.to_index):
            raise InvalidSetting("--from-index and --to-index go together")
        source = index_settings(
            "--from-index", self.from_index, self.from_index_api_key, self.from_index_ca_cert
        )
        target = index_settings("--to-index", self.to_index, self.to_index_api_key, self.to_index_ca_cert)
        server = target.location.rstrip("/").rpartition("/")[0]
        places = replace(target, location=f"{server}/{quote(self.place_index, safe='')}")
        used = [_address(each) for each in (source, target, store)]
        for flag, own in (("--place-index", places), ("--findings", findings)):
            if own and _address(own) in used:
                raise InvalidSetting(f"{flag} needs an index of its own")
            used += [_address(own)] if own else []
        return Indices(
            source=source,
            target=target,
            places=places,
            findings=findings,
            time_field=self.time_field,
            poll_seconds=self.poll,
        )


def _address(settings: "StoreSettings") -> str:
    return settings.location if settings.kind == "sqlite" else settings.public_url.rstrip("/")


def _follows_an_index(context: typer.Context, indices: IndexOptions) -> bool:
    """Commands often share their variables, so a flag outranks those. Among them, an index comes first."""
    typed = [
        name
        for name in ("brokers", "from_index", "to_index", "findings")
        if (source := context.get_parameter_source(name)) and source.name == "COMMANDLINE"
    ]
    if "brokers" not in typed:
        return bool(typed or indices.from_index or indices.to_index)
    if typed[1:]:
        flag = typed[1].replace("_", "-")
        raise InvalidSetting(f"--{flag} is for a worker that follows an index, and cannot go with --brokers")
    return False


def worker(
    *,
    context: typer.Context,
    port: Annotated[
        int | None,
        Option(help="Serve /healthz, /readyz and /metrics here.", min=0, max=65535, metavar="PORT"),
    ] = None,
    host: Annotated[str, Option(help="The address to serve them on.", metavar="ADDRESS")] = "127.0.0.1",
    group: Annotated[
        str, Option(help="The consumer group. Workers in one group share the Works.", metavar="NAME")
    ] = "resolver",
    log_level: Annotated[str, Option(help="debug, info, warning or error.", metavar="LEVEL")] = "info",
    store: StoreOptions,
    topics: TopicOptions,
    indices: IndexOptions,
    page: FindingsOptions,
    policy: WorkPolicyOptions,
    kafka: KafkaOptions,
    batch_size: Annotated[int, _tuning("The most messages in a batch.", "COUNT", min=1)] = 1000,
    cache_mb: Annotated[int, _tuning("Memory for the cache of resolved headings.", "MB", min=1)] = 200,
    breaker_share: Annotated[
        float,
        _tuning("Pause when more than this share is rejected or demoted. 1 is never.", "SHARE", min=0, max=1),
    ] = 0.5,
    breaker_window: Annotated[int, _tuning("How many Works that is a share of.", "COUNT", min=1)] = 1000,
    session_timeout: Annotated[
        float, _tuning("The group drops a worker that is silent for this long.", "SECONDS", min=1)
    ] = 10,
    stall_seconds: Annotated[
        float,
        _tuning("/healthz fails after this long with no progress and no known cause.", "SECONDS", min=1),
    ] = 120,
) -> None:
    """Resolve Works from Kafka or an index until stopped. For example:

      resolver worker --store authorities.db --brokers 127.0.0.1:9092

    It reads the topic works-source, and writes works-resolved, works-rejected
    and works-findings. Most workers need only these flags:
      --store     the authority records, from `resolver ingest`
      --brokers   Kafka
      --port      where to serve health checks and metrics
      --link      also give identifiers to headings that have none

    With no Kafka, give --from-index and --to-index in place of --brokers.
    """
    from resolver.worker.settings import WorkerSettings

    between = (
        indices.settings(page.settings(store.store_timeout), store.settings())
        if _follows_an_index(context, indices)
        else topics.settings(kafka)
    )
    settings = WorkerSettings(
        store=store.settings(),
        policy=policy.policy(),
        between=between,
        group=group,
        session_timeout=session_timeout,
        batch_size=batch_size,
        cache_bytes=cache_mb * 2**20,
        breaker_share=breaker_share,
        breaker_window=breaker_window,
        host=host,
        port=port,
        stall_seconds=stall_seconds,
    )
    from resolver.processes import tune_memory
    from resolver.services import configure_logs
    from resolver.worker.service import work

    configure_logs(log_level)
    tune_memory()
    work(settings)
