"""Makes every Python that starts with this folder on PYTHONPATH as much like Windows's as Linux allows.

It cannot fork, has no uvloop, cannot add a signal handler to an event loop, and reads and writes text in
cp1252 unless told otherwise. `make portable-tests` sets it up.
"""

import asyncio
import locale
import os
import sys


def refuse(*_):
    raise NotImplementedError


del os.fork, os.sched_getaffinity
sys.modules["uvloop"] = None
asyncio.SelectorEventLoop.add_signal_handler = refuse
# File names stay UTF-8, as on Windows: Python chose their encoding when it started.
locale.setlocale(locale.LC_CTYPE, "en_US.CP1252")
for stream in (sys.stdin, sys.stdout, sys.stderr):
    stream.reconfigure(encoding="cp1252", errors=stream.errors if stream is sys.stderr else "strict")
