"""Whether the worker is getting on, and if not, why."""

import time
from collections.abc import Callable
from typing import Literal

import structlog

from resolver.worker.metrics import Metrics

Cause = Literal["store", "kafka", "index", "breaker"]
_REMINDER_SECONDS = 60

log = structlog.get_logger()


class Health:
    def __init__(
        self, metrics: Metrics, stall_seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._metrics = metrics
        self._stall_seconds = stall_seconds
        self._clock = clock
        self._waits: dict[Cause, str] = {}
        self._remind_at: dict[Cause, float] = {}
        self._progressed_at = self._accounted_at = clock()
        self.in_group = False
        self.has_batch = False
        """While a batch waits for the store, only that batch can show that the store is back."""
        metrics.since_progress.set_function(lambda: clock() - self._progressed_at)

    def progressed(self) -> None:
        self._progressed_at = self._accounted_at = self._clock()

    def waiting(self, cause: Cause, reason: str) -> None:
        """Call it after each failed attempt. A worker that has stopped even trying counts as stalled."""
        self._waits[cause], self._accounted_at = reason, self._clock()
        self._metrics.waiting.labels(cause).set(1)
        if self._clock() >= self._remind_at.get(cause, float("-inf")):
            self._remind_at[cause] = self._clock() + _REMINDER_SECONDS
            (log.error if cause == "breaker" else log.warning)("paused", cause=cause, reason=reason)

    def not_waiting(self, cause: Cause) -> None:
        if self._waits.pop(cause, None) is not None:
            del self._remind_at[cause]
            self._metrics.waiting.labels(cause).set(0)
            log.info("resumed", cause=cause)

    def why_unhealthy(self) -> list[str]:
        """Only what a restart might cure. It would not cure an outage."""
        seconds = self._clock() - self._accounted_at
        return [f"no progress for {seconds:.0f} seconds"] if seconds > self._stall_seconds else []

    def why_unready(self) -> list[str]:
        waits = [f"{cause}: {reason}" for cause, reason in self._waits.items()]
        return [*waits, *self.why_unhealthy(), *([] if self.in_group else ["not in the consumer group"])]
