"""Python ignores an error in sitecustomize, so check that the portable run is what it claims to be."""

import importlib
import os

import pytest

from resolver.processes import start_method


@pytest.mark.skipif(not os.environ.get("TEST_PORTABLE"), reason="only `make portable-tests` imitates Windows")
def test_the_portable_run_has_no_fork_no_uvloop_and_cp1252(tmp_path):
    assert start_method() == "spawn"
    with pytest.raises(ImportError):
        importlib.import_module("uvloop")
    (tmp_path / "日本").write_text("€")
    assert (tmp_path / "日本").read_bytes() == b"\x80"
