"""What a worker is told."""

from dataclasses import dataclass

from resolver.errors import InvalidSetting
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.rules.policy import Policy
from resolver.stores.protocol import StoreSettings


@dataclass(frozen=True)
class Topics:
    kafka: KafkaSettings
    source: str
    resolved: str
    rejected: str
    findings: str

    def __post_init__(self) -> None:
        names = self.by_role().values()
        for name in names:
            check_topic_name(name)
        if len(set(names)) < len(names):
            raise InvalidSetting("the source, resolved, rejected and findings topics must all differ")

    def by_role(self) -> dict[str, str]:
        return {role: getattr(self, role) for role in ("source", "resolved", "rejected", "findings")}


@dataclass(frozen=True, kw_only=True)
class Indices:
    source: StoreSettings
    target: StoreSettings
    places: StoreSettings
    """The index that keeps the worker's place."""
    findings: StoreSettings | None
    time_field: str
    poll_seconds: float


@dataclass(frozen=True, kw_only=True)
class WorkerSettings:
    store: StoreSettings
    policy: Policy
    between: Topics | Indices
    group: str
    session_timeout: float
    batch_size: int
    cache_bytes: int
    breaker_share: float
    breaker_window: int
    host: str
    port: int | None
    stall_seconds: float
