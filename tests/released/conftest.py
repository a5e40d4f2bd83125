"""The released versions, taken from the repository's history, to write what users have stored with them."""

import os
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import pytest


@dataclass(frozen=True)
class Released:
    folder: Path
    """Holds the release's packages and its `examples`."""

    def __call__(self, *arguments, status=0):
        """Runs the release's `resolver` command."""
        return self.python("-m", "resolver", *arguments, status=status)

    def python(self, *arguments, status=0):
        done = subprocess.run(self.command(*arguments), env=self.env, capture_output=True, encoding="utf-8")
        assert done.returncode == status, done.stderr
        return done

    def command(self, *arguments):
        # Without -P, the working folder would come first on the path, and with it today's code.
        return [sys.executable, "-P", *map(str, arguments)]

    @property
    def env(self):
        return {**os.environ, "PYTHONPATH": str(self.folder), "PYTHONUTF8": "1"}


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Version 0.1.0."""
    return unpacked("2c6a172", tmp_path_factory)


@pytest.fixture(scope="session")
def released_0_2(tmp_path_factory):
    return unpacked("0cc315f", tmp_path_factory)


def unpacked(commit, tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the release runs only on Linux")
    root = Path(__file__).parents[2]
    command = ["git", "archive", "--format=zip", commit, "resolver", "transformers_contract", "examples"]
    packed = subprocess.run(command, cwd=root, capture_output=True)
    if packed.returncode:
        pytest.skip(f"this copy of the repository lacks the commit {commit}")
    release = Released(tmp_path_factory.mktemp("released"))
    with zipfile.ZipFile(BytesIO(packed.stdout)) as files:
        files.extractall(release.folder)
    imported = release.python("-c", "import resolver; print(resolver.__file__)").stdout.strip()
    assert Path(imported).is_relative_to(release.folder)
    return release
