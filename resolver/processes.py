"""Spreads work over the cores."""

import gc
import math
import mmap
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.heap import Arena
from multiprocessing.process import BaseProcess
from pathlib import Path, PurePosixPath
from typing import Any, Generic, NoReturn, Self, TypeVar

from resolver.errors import InvalidSetting, ResolverError

Item = TypeVar("Item")
Result = TypeVar("Result")

_SLOT_BYTES = 8 * 2**20
_SLOTS_PER_PROCESS = 2
_MOST_ON_WINDOWS = 61
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def cores(root: Path = Path("/")) -> int:
    """Those that this process may run on, or fewer if its container has a CPU limit."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *_cpu_limits(root)])


def _cpu_limits(root: Path) -> Iterator[int]:
    """Of the process's control group and of each above it. A container sees its own as the topmost."""
    groups = {PurePosixPath()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text("utf-8", "replace").splitlines():
            controllers, _, path = line.partition(":")[2].partition(":")
            if not controllers or "cpu" in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                groups |= {own, *own.parents}
    version_1 = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    for group in groups:
        for mount, names in (("", ("cpu.max",)), ("cpu", version_1), ("cpu,cpuacct", version_1)):
            folder = root / "sys/fs/cgroup" / mount / group
            with suppress(OSError, ValueError):  # With no limit, version 2 says "max" and version 1 says -1.
                quota, period = map(int, b" ".join((folder / name).read_bytes() for name in names).split())
                if quota > 0 and period > 0:
                    yield math.ceil(quota / period)


def tune_memory() -> None:
    """For a process that handles megabytes in a stream, and whose long-lived objects hold no cycles."""
    gc.freeze()
    gc.set_threshold(500_000, 50, 100)
    if sys.platform == "linux":
        # Otherwise glibc hands each large buffer back to the kernel, and pays for every page of the next.
        with suppress(ImportError, OSError, AttributeError, TypeError):
            import ctypes

            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 * 2**20)
            mallopt(_M_TRIM_THRESHOLD, 48 * 2**20)


def start_method() -> str:
    """Forking saves each process its imports. Windows cannot fork, and on macOS it is not safe."""
    can_fork = sys.platform == "linux" and hasattr(os, "fork")
    asked = os.environ.get("RESOLVER_START_METHOD") or "fork"
    if asked not in ("fork", "spawn"):
        raise InvalidSetting(f"RESOLVER_START_METHOD is fork or spawn, not {asked!r}")
    return asked if can_fork else "spawn"


class SharedMemory:
    """A block of zeros for this process and a Pool's. It can go to them only as part of the pool's `work`."""

    def __init__(self, size: int) -> None:
        self._memory = mmap.mmap(-1, size) if start_method() == "fork" else Arena(size)

    def view(self) -> memoryview:
        return memoryview(self._memory.buffer if isinstance(self._memory, Arena) else self._memory)


class Pool(Generic[Item, Result]):
    """It may fork at once, so make it before any thread, event loop or connection.

    It may spawn instead, so `work` must be something that can be pickled.
    """

    def __init__(self, work: Callable[[Item], Result], processes: int) -> None:
        self._processes = min(processes, _MOST_ON_WINDOWS) if sys.platform == "win32" else processes
        self.capacity = self._processes * _SLOTS_PER_PROCESS + 1
        """The most items that may be in hand at once."""
        # Items and results travel in shared memory, which costs far less than a pipe.
        self._memory = SharedMemory(self.capacity * _SLOT_BYTES)
        self._free = list(range(self.capacity))
        self._children: set[BaseProcess] = set()
        context = multiprocessing.get_context(start_method())
        self._executor = ProcessPoolExecutor(self._processes, context, _start_child, (work, self._memory))
        self._submit(int)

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
            return self._submit(_work, number, _Slot(self._memory, number).put(item))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Forked processes all start with the first call. Spawned ones start as they are needed."""
        if len(self._children) == self._processes:
            return self._executor.submit(function, *arguments)
        others = set(multiprocessing.active_children())
        with _holding_interrupts():
            started = self._executor.submit(function, *arguments)
            self._children |= set(multiprocessing.active_children()) - others
        return started

    def collect(self, started: "Future[Any]") -> Result:
        with _reporting_death():
            number, by_pipe = started.result()
        result: Result = _Slot(self._memory, number).take(by_pipe)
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
def interrupting_at_once() -> Iterator[None]:
    """Ctrl-C raises KeyboardInterrupt here. asyncio's own handler would wait for a download or a pipe."""
    before = signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


@contextmanager
def _reporting_death() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise ResolverError("one of the command's processes was killed, perhaps for want of memory") from None


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """A new process inherits the hold, so Ctrl-C cannot end its imports in a traceback."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Slot:
    """The part of the shared memory that holds one item, and then its result."""

    def __init__(self, memory: SharedMemory, number: int) -> None:
        self._room = memory.view()[number * _SLOT_BYTES : (number + 1) * _SLOT_BYTES]

    def put(self, thing: Any) -> Any:
        """None, or the thing itself if it does not fit and must go by pipe."""
        try:
            pickle.dump(thing, self, protocol=5)
        except ValueError:
            return thing
        return None

    def write(self, data: Any) -> None:
        """For pickle. Raises ValueError when there is no room."""
        size = memoryview(data).nbytes
        self._room[:size] = data
        self._room = self._room[size:]

    def take(self, by_pipe: Any) -> Any:
        return pickle.loads(self._room) if by_pipe is None else by_pipe


class _Child:
    """The state of a process in the pool."""

    work: Callable[[Any], Any]
    memory: SharedMemory


def _start_child(work: Callable[[Any], Any], memory: SharedMemory) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    tune_memory()
    _Child.work, _Child.memory = work, memory


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(number: int, by_pipe: Any) -> tuple[int, Any]:
    slot = _Slot(_Child.memory, number)
    return number, slot.put(_Child.work(slot.take(by_pipe)))
