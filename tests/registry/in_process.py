"""Runs the `resolver` command in this process, which saves starting Python and its imports each time."""

import gc
import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

from resolver.cli.main import main


def resolver(*arguments, status=0):
    """Like the `cli` fixture. Its output is in a legacy code page, as a pipe's is on Windows."""
    stdout, stderr = (
        io.TextIOWrapper(io.BytesIO(), name, write_through=True) for name in ("cp1252", "utf-8")
    )
    thresholds, code = gc.get_threshold(), 0
    argv = ["resolver", *map(str, arguments)]
    with patch.object(sys, "argv", argv), redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            gc.unfreeze()
            gc.set_threshold(*thresholds)
    if isinstance(code, str):
        stderr.write(code)
        code = 1
    printed, said = (each.buffer.getvalue().decode(errors="replace") for each in (stdout, stderr))
    assert code == status, said
    return SimpleNamespace(stdout=printed, stderr=said)
