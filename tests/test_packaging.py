"""The package as others get it: installed outside the checkout, with only the dependencies it declares."""

import json
import os
import shutil
import sys

import pytest

from tests.deploy.image import ROOT, built, installer_environment, run
from tests.tutorial import INSTALL, follow_tutorial

pytestmark = pytest.mark.slow

PACKAGES = ("resolver", "transformers_contract")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The Dockerfile builds a wheel and installs it."""
    return built(tmp_path_factory).root / "opt/resolver"


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    prefix = tmp_path_factory.mktemp("from-git")
    install = INSTALL.replace("REPOSITORY_URL", ROOT.as_uri()).split()
    places = {"UV_TOOL_DIR": str(prefix), "UV_TOOL_BIN_DIR": str(prefix / "bin")}
    pinned = ["--python", sys.executable, "--constraints", ROOT / "constraints.txt"]
    run([*install, *pinned], cwd=prefix, env={**installer_environment(), **places})
    return prefix / "authoritative-id-resolver"


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_the_tutorial_works_outside_the_checkout(request, tmp_path, origin):
    program = request.getfixturevalue(origin) / "bin/resolver"
    environment = {"PATH": os.defpath, "HOME": tmp_path}
    follow_tutorial(
        lambda arguments, folder: run([program, *arguments], cwd=folder, env=environment), tmp_path
    )


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_installed_command_ingests_and_replays(request, tmp_path, origin):
    programs = request.getfixturevalue(origin) / "bin"
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)

    def installed(name, *arguments):
        return run([programs / name, *arguments], cwd=tmp_path, env={"PATH": os.defpath, "HOME": tmp_path})

    where = installed("python", "-c", "import resolver; print(resolver.__file__)")
    assert where.startswith(str(programs.parent))
    installed("resolver", "ingest", "authorities.csv", "--store", "store.db")
    installed("resolver", "replay", "works.jsonl", "--store", "store.db", "--out", "out")

    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["resolved"] == len((tmp_path / "works.jsonl").read_text().splitlines())
    assert summary["codes"]["scheme-corrected"] > 0
    assert "nr2001003970" in (tmp_path / "out/todo.csv").read_text()
    report = (tmp_path / "out/report.html").read_text()
    assert all(part in report for part in ("<style", "<script", "</html>"))


def test_wheel_has_every_file_of_the_packages(wheel):
    def files(folder):
        found = (path for name in PACKAGES for path in (folder / name).rglob("*") if path.is_file())
        return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}

    [site] = wheel.glob("lib/*/site-packages")
    assert files(site) == files(ROOT)


def test_every_module_imports_without_the_development_tools(wheel, tmp_path):
    script = f"""
import importlib, importlib.util, pkgutil
assert not importlib.util.find_spec("pytest")
for package in {PACKAGES}:
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        if not module.name.endswith("__main__"):
            print(importlib.import_module(module.name).__name__)
"""
    imported = run([wheel / "bin/python", "-c", script], cwd=tmp_path, env={}).split()
    assert {"resolver.worker.service", "resolver.api.server", "resolver.registry.scopes.ead"} <= set(imported)
