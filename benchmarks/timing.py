"""Times a Python program as a whole process, and prints the figures."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of all its processes."""
    peak_megabytes: float
    """Of its largest process. Linux counts ours too, so a benchmark keeps its own process small."""


def timed(*arguments: object) -> Run:
    start = time.perf_counter()
    return finished(started(*arguments, stdout=subprocess.DEVNULL), start)


def started(
    *arguments: object, stdout: int | None = None, stderr: int | None = None
) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, *map(str, arguments)], stdout=stdout, stderr=stderr)


def finished(process: subprocess.Popen[bytes], start: float) -> Run:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    # Linux counts kilobytes, and macOS bytes.
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def resolver(*arguments: object) -> Run:
    return timed("-m", "resolver", *arguments)


def show(what: str, figure: str, target: str = "", is_met: bool = True) -> None:
    outcome = f"target {target}: {'met' if is_met else 'MISSED'}" if target else ""
    print(f"{what:<38}{figure:<54}{outcome}".rstrip(), flush=True)


def show_run(what: str, run: Run, count: int) -> None:
    speed = f"{run.seconds:.1f} s, {count / run.seconds:,.0f}/s"
    show(what, f"{speed}, {run.cpu_seconds:.1f} s of CPU, {run.peak_megabytes:.0f} MB")
