import gc
import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pytest

from resolver.cli.main import build
from resolver.errors import ResolverError


class _Captured(io.StringIO):
    encoding = "utf-8"


@pytest.fixture(scope="session")
def here():
    """Like `cli`, but in this process, which saves starting Python and its imports each time."""
    parser = build(("ingest", "rollback", "replay"))

    def run(*arguments, status=0, env=None):
        stdout, stderr, thresholds = _Captured(), _Captured(), gc.get_threshold()
        with pytest.MonkeyPatch.context() as patch, redirect_stdout(stdout), redirect_stderr(stderr):
            for name, value in (env or {}).items():
                patch.setenv(name, value)
            try:
                parser([*map(str, arguments)], prog_name="resolver")
            except SystemExit as stop:
                code = stop.code
            except ResolverError as error:
                code = 1
                stderr.write(f"resolver: {error}\n")
            finally:
                gc.unfreeze()
                gc.set_threshold(*thresholds)
        assert code == status, stderr.getvalue()
        return SimpleNamespace(stdout=stdout.getvalue(), stderr=stderr.getvalue())

    return run


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def replay(here, example_store, out):
    flags = ["--store", example_store, "--out", out, "--processes", 1]
    return lambda *arguments, **more: here("replay", *flags, *arguments, **more)
