"""Spreads work over the cores."""

import ctypes
import gc
import mmap
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, Generic, Self, TypeVar

from resolver.errors import ResolverError

Item = TypeVar("Item")
Result = TypeVar("Result")

_TRAY_BYTES = 8 * 2**20
_TRAYS_PER_PROCESS = 2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tune_memory() -> None:
    """For a process that handles megabytes in a stream, and whose long-lived objects hold no cycles."""
    gc.freeze()
    gc.set_threshold(100_000, 50, 100)
    # Otherwise glibc hands each large buffer back to the kernel, and pays for every page of the next.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 16 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 48 * 2**20)


class Pool(Generic[Item, Result]):
    """Forks its processes at once, so make it before any thread, event loop or connection."""

    def __init__(self, work: Callable[[Item], Result], processes: int) -> None:
        self.capacity = processes * _TRAYS_PER_PROCESS + 1
        """The most items that may be in hand at once."""
        # Items and results travel in shared memory, which costs far less than a pipe.
        self._trays = [mmap.mmap(-1, _TRAY_BYTES) for _ in range(self.capacity)]
        self._free = list(range(self.capacity))
        context = multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(processes, context, _start_child, (work, self._trays))
        others = set(multiprocessing.active_children())
        self._executor.submit(int).result()
        self._children = set(multiprocessing.active_children()) - others

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def dismiss(self) -> None:
        """Kills the processes: they have nothing to save, and one may be waiting for a store."""
        for child in self._children:
            child.kill()
        self._executor.shutdown(cancel_futures=True)

    def start(self, item: Item) -> "Future[Any]":
        """Pass the future to `collect`, which waits for it if need be."""
        number = self._free.pop()
        with _reporting_death():
            return self._executor.submit(_work, number, _put(self._trays[number], item))

    def collect(self, started: "Future[Any]") -> Result:
        with _reporting_death():
            number, by_pipe = started.result()
        result: Result = _take(self._trays[number], by_pipe)
        self._free.append(number)
        return result

    def map(self, items: Iterable[Item]) -> Iterator[Result]:
        """The results in the order of the items, which are read only a little ahead."""
        in_hand: deque[Future[Any]] = deque()
        for item in items:
            in_hand.append(self.start(item))
            if len(in_hand) == self.capacity:
                yield self.collect(in_hand.popleft())
        yield from map(self.collect, in_hand)


@contextmanager
def _reporting_death() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise ResolverError("one of the command's processes was killed, perhaps for want of memory") from None


def _put(tray: mmap.mmap, thing: Any) -> Any:
    """None, or the thing itself if it does not fit and must go by pipe."""
    tray.seek(0)
    try:
        pickle.dump(thing, tray, protocol=5)
    except ValueError:
        return thing
    return None


def _take(tray: mmap.mmap, by_pipe: Any) -> Any:
    return pickle.loads(tray) if by_pipe is None else by_pipe


class _Child:
    """The state of a process in the pool."""

    work: Callable[[Any], Any]
    trays: list[mmap.mmap]


def _start_child(work: Callable[[Any], Any], trays: list[mmap.mmap]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _Child.work, _Child.trays = work, trays


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(number: int, by_pipe: Any) -> tuple[int, Any]:
    tray = _Child.trays[number]
    return number, _put(tray, _Child.work(_take(tray, by_pipe)))
