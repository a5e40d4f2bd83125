"""`resolver worker`."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer
from typer import Option

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import PolicyOptions, StoreOptions, grouped


def register(app: typer.Typer) -> None:
    app.command(short_help="Resolve Works from Kafka until stopped.")(grouped(worker))


def _topic(text: str) -> Any:
    return Option(help=text, rich_help_panel="Topics", metavar="TOPIC")


def _tuning(text: str, metavar: str, **more: Any) -> Any:
    return Option(help=text, rich_help_panel="Tuning", metavar=metavar, **more)


@dataclass
class TopicOptions:
    source_topic: Annotated[str, _topic("Where Works come from.")] = "works-source"
    resolved_topic: Annotated[str, _topic("Where resolved Works go.")] = "works-resolved"
    rejected_topic: Annotated[str, _topic("Where rejected Works go, unchanged.")] = "works-rejected"
    findings_topic: Annotated[str, _topic("Where each Work's findings go.")] = "works-findings"


def worker(
    *,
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
    policy: PolicyOptions,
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
    """Resolve Works from Kafka until stopped. For example:

      resolver worker --store authorities.db --brokers 127.0.0.1:9092

    It reads the topic works-source, and writes works-resolved, works-rejected
    and works-findings. Most workers need only these flags:
      --store     the authority records, from `resolver ingest`
      --brokers   Kafka
      --port      where to serve health checks and metrics
      --link      also give identifiers to headings that have none
    """
    from resolver.worker.settings import Topics, WorkerSettings

    settings = WorkerSettings(
        store=store.settings(),
        policy=policy.policy(),
        kafka=kafka.settings(),
        topics=Topics(
            topics.source_topic, topics.resolved_topic, topics.rejected_topic, topics.findings_topic
        ),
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
    from resolver.telemetry.logs import configure_logs
    from resolver.worker.service import work

    configure_logs(log_level)
    tune_memory()
    work(settings)
