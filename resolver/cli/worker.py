"""`resolver worker`."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer
from typer import Option

from resolver.cli.kafka_options import KafkaOptions
from resolver.cli.options import PolicyOptions, StoreOptions, grouped


def register(app: typer.Typer) -> None:
    app.command()(grouped(worker))


def _topic(text: str) -> Any:
    return Option(help=text, rich_help_panel="Topics")


@dataclass
class TopicOptions:
    source_topic: Annotated[str, _topic("Where Works come from.")] = "works-source"
    resolved_topic: Annotated[str, _topic("Where they go on to the minter.")] = "works-resolved"
    rejected_topic: Annotated[str, _topic("Where they go if they must not.")] = "works-rejected"
    findings_topic: Annotated[str, _topic("Where each Work's findings go.")] = "works-findings"


def worker(
    *,
    group: Annotated[str, Option(help="The consumer group.")] = "resolver",
    host: Annotated[str, Option(help="The address for health and metrics.")] = "127.0.0.1",
    port: Annotated[
        int | None, Option(help="Serve /healthz, /readyz and /metrics here.", min=0, max=65535)
    ] = None,
    batch_size: Annotated[int, Option(help="The most messages in a batch.", min=1)] = 1000,
    cache_mb: Annotated[int, Option(help="Memory for remembered verdicts.", min=1)] = 200,
    breaker_share: Annotated[
        float, Option(help="Stop when more than this share is rejected or demoted. 1 is never.", min=0, max=1)
    ] = 0.5,
    breaker_window: Annotated[int, Option(help="The run of Works that it is a share of.", min=1)] = 1000,
    session_timeout: Annotated[
        float, Option(help="Seconds of silence before the group drops this worker.", min=1)
    ] = 10,
    stall_seconds: Annotated[
        float, Option(help="/healthz fails after this long with no progress and no known cause.", min=1)
    ] = 120,
    log_level: Annotated[str, Option(help="debug, info, warning or error.")] = "info",
    topics: TopicOptions,
    store: StoreOptions,
    policy: PolicyOptions,
    kafka: KafkaOptions,
) -> None:
    """Resolve Works from Kafka until stopped."""
    from resolver.processes import tune_memory
    from resolver.telemetry.logs import configure_logs
    from resolver.worker.service import work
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
    configure_logs(log_level)
    tune_memory()
    work(settings)
