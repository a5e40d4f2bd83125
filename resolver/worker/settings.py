"""What a worker is told."""

from dataclasses import astuple, dataclass

from resolver.errors import InvalidSetting
from resolver.kafka.settings import KafkaSettings, check_topic_name
from resolver.rules.policy import Policy
from resolver.stores.protocol import StoreSettings


@dataclass(frozen=True)
class Topics:
    source: str
    resolved: str
    rejected: str
    findings: str

    def __post_init__(self) -> None:
        names = astuple(self)
        for name in names:
            check_topic_name(name)
        if len(set(names)) < len(names):
            raise InvalidSetting("the source, resolved, rejected and findings topics must all differ")


@dataclass(frozen=True, kw_only=True)
class WorkerSettings:
    store: StoreSettings
    policy: Policy
    kafka: KafkaSettings
    topics: Topics
    group: str
    session_timeout: float
    batch_size: int
    cache_bytes: int
    breaker_share: float
    breaker_window: int
    host: str
    port: int | None
    stall_seconds: float
