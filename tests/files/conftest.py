import pytest

from resolver.files import downloads
from tests.files.web import Site


@pytest.fixture
def site(monkeypatch, tmp_path):
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Site() as server:
        yield server
