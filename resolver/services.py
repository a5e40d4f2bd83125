"""What the worker and the API share as long-running processes: their event loop and their logs."""

import asyncio
import logging
import sys
import time
from collections.abc import Coroutine, MutableMapping
from contextlib import suppress
from typing import Any

import structlog

from resolver.errors import InvalidSetting

LEVELS = ("debug", "info", "warning", "error")
_QUIET_SECONDS = 30
_MOST_KINDS = 1000


def run_service(main: Coroutine[Any, Any, None]) -> None:
    """On uvloop, which is quicker, where it is installed. It cannot be on Windows."""
    new_loop = None
    if sys.platform != "win32":
        with suppress(ImportError):
            import uvloop

            new_loop = uvloop.new_event_loop
    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(main)


def configure_logs(level: str = "info") -> None:
    """One JSON object on each line of standard error, the libraries' included."""
    if level.lower() not in LEVELS:
        raise InvalidSetting(f"--log-level takes {', '.join(LEVELS)}, not {level!r}")
    number = logging.getLevelNamesMapping()[level.upper()]
    steps: list[Any] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    as_json = structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[*steps, structlog.processors.format_exc_info, as_json],
        wrapper_class=structlog.make_filtering_bound_logger(number),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )

    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(_NoRepeats())
    formatter = structlog.stdlib.ProcessorFormatter
    handler.setFormatter(
        formatter(
            foreign_pre_chain=[*steps, structlog.stdlib.add_logger_name, _cause_only],
            processors=[formatter.remove_processors_meta, as_json],
        )
    )
    # Below warnings, the libraries log whole requests, with their credentials.
    logging.basicConfig(handlers=[handler], level=max(number, logging.WARNING), force=True)
    logging.captureWarnings(True)


def _cause_only(_: Any, __: str, event: MutableMapping[str, Any]) -> MutableMapping[str, Any]:
    if failure := event.pop("exc_info", None):
        event["cause"] = repr(failure[1])
    return event


class _NoRepeats(logging.Filter):
    """In an outage, aiokafka logs the same line ten times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._quiet_until: dict[tuple[str, str], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        kind, now = (record.name, str(record.msg)[:80]), time.monotonic()
        if now < self._quiet_until.get(kind, 0):
            return False
        if len(self._quiet_until) > _MOST_KINDS:
            self._quiet_until.clear()
        self._quiet_until[kind] = now + _QUIET_SECONDS
        return True
