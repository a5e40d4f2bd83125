"""How far a command has come: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from typing import Final, Self

_LOG_SECONDS: Final = 30
_BAR_SECONDS: Final = 0.1
_SLOW_TO_COMMIT: Final = 100_000


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class ProgressLine:
    """The bar is drawn by a thread, so make any pool of processes first."""

    def __init__(self, *, logs_time_left: bool = True) -> None:
        self._logs_time_left = logs_time_left
        self._bar = _Bar() if sys.stderr.isatty() else None
        self._interval = _BAR_SECONDS if self._bar else _LOG_SECONDS
        self._due = time.monotonic() + self._interval
        self._total: int | None = None
        self._began = (0.0, 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.close()

    def tell(self, text: str) -> None:
        """A line that stays."""
        say(text)

    def show(self, text: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if total != self._total:
            self._total, self._began = total, (now, done)
        if now < self._due:
            return
        self._due = now + self._interval
        if self._bar:
            self._bar.draw(text, done, total)
        elif self._logs_time_left and total and done > self._began[1]:
            left = (now - self._began[0]) / (done - self._began[1]) * (total - done)
            self.tell(f"{text} ({done / total:.0%}, about {duration(left)} left)")
        else:
            self.tell(text)


class Progress(ProgressLine):
    """Of `resolver ingest`."""

    def __init__(self) -> None:
        super().__init__()
        self._bytes = self._records = 0
        self._all_bytes: int | None = None

    def downloaded(self, name: str, held: int, size: int | None) -> None:
        self.show(f"downloading {name}: {held >> 20:,} MB", held, size)

    def start_reading(self, total: int | None) -> None:
        self._all_bytes = total

    def read(self, size: int) -> None:
        self._bytes += size
        self.show(f"{self._records:,} records read", self._bytes, self._all_bytes)

    def staged(self, records: int) -> None:
        self._records += records

    def committing(self) -> None:
        if self._bar or self._records >= _SLOW_TO_COMMIT:
            self._due = 0
        self.show(f"{self._records:,} records read; updating the store", 0, None)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} hours"


class _Bar:
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display = progress.Progress(
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
        )
        self._task = self._display.add_task("", total=None)
        self._total: int | None = None
        self._display.start()

    def draw(self, text: str, done: int, total: int | None) -> None:
        if total != self._total:
            # A new stage starts its estimate of the time afresh.
            self._display.remove_task(self._task)
            self._task, self._total = self._display.add_task("", total=total), total
        self._display.update(self._task, description=text, completed=done)

    def close(self) -> None:
        self._display.stop()
