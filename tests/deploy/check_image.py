"""Builds the image with buildah, and runs it. Only `make test-deploy` runs this, as root."""

import json
import os
import resource
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from tests.deploy.containers import PODS
from tests.deploy.image import ROOT, installer_environment, instructions, run
from tests.servers.launch import Server, cached, free_port, is_listening, wait_until

pytestmark = pytest.mark.timeout(1800)

IMAGE = PODS["resolver-worker"]["spec"]["containers"][0]["image"]
# buildah would otherwise ask for higher limits than a container may have.
LIMITS = [
    f"--ulimit={name}={soft}:{hard}"
    for name, kind in (("nofile", resource.RLIMIT_NOFILE), ("nproc", resource.RLIMIT_NPROC))
    for soft, hard in [resource.getrlimit(kind)]
]
BUNDLE = "/etc/ssl/certs/ca-certificates.crt"


class Buildah:
    """With a store of its own, and chroot for isolation, so that it works inside a container too."""

    def __init__(self, folder):
        self.folder = folder
        places = ("--root", folder / "root", "--runroot", folder / "run")
        helpers = Path(shutil.which("buildah")).parents[1] / "lib/podman"  # Where conda-forge puts netavark.
        self.command = ["env", f"CONTAINERS_HELPER_BINARY_DIR={helpers}", "buildah", *places]
        # Every image is made here, so none has a signature.
        (folder / "policy.json").write_text('{"default": [{"type": "insecureAcceptAnything"}]}')
        self.policy = ("--signature-policy", folder / "policy.json")

    def __call__(self, *arguments):
        return run([*self.command, *arguments]).strip()


def debian_with_python(folder):
    packages = "--include=python3-pip,python3-venv,python-is-python3,ca-certificates"
    run(["debootstrap", "--variant=minbase", packages, "bookworm", folder / "root"])
    shutil.rmtree(folder / "root/var/cache/apt")
    run(["tar", "--create", "--file", folder / "root.tar", "--directory", folder / "root", "."])
    shutil.rmtree(folder / "root")


def make_base(buildah):
    """Debian with its own Python stands in for the image in FROM. It finds packages as this machine does."""
    [name] = {text.split()[0] for instruction, text in instructions() if instruction == "FROM"}
    assert name.startswith("python:3.11-") and name.endswith("-bookworm"), "the stand-in no longer fits"
    base = buildah("from", *buildah.policy, "scratch")
    buildah("add", base, cached("bookworm-python", debian_with_python) / "root.tar", "/")
    here = installer_environment()
    buildah("copy", base, here.get("SSL_CERT_FILE") or ssl.get_default_verify_paths().cafile, BUNDLE)
    variables = {"PATH": "/usr/bin:/bin", "SSL_CERT_FILE": BUNDLE, "PIP_CERT": BUNDLE}
    if index := here.get("UV_DEFAULT_INDEX"):
        variables |= {"UV_DEFAULT_INDEX": index, "PIP_INDEX_URL": index}
    buildah("config", *(f"--env={name}={value}" for name, value in variables.items()), base)
    buildah("commit", *buildah.policy, "--rm", "--format=docker", base, name)


class Container:
    def __init__(self, buildah):
        self.buildah = buildah
        self.name = buildah("from", *buildah.policy, *LIMITS, "--pull=never", IMAGE)
        self.config = json.loads(buildah("inspect", "--type=image", IMAGE))["Docker"]["config"]

    def command(self, *words, variables=()):
        flags = ["--isolation=chroot", "--cap-drop=ALL", f"--volume={ROOT / 'examples'}:/examples:ro"]
        return [
            *self.buildah.command,
            "run",
            *flags,
            *(f"--env={each}" for each in variables),
            self.name,
            *words,
        ]

    def resolver(self, *arguments):
        return run(self.command(*self.config["Entrypoint"], *arguments))


@pytest.fixture(scope="module")
def container(tmp_path_factory):
    assert os.geteuid() == 0, "debootstrap and chroot need root"
    buildah = Buildah(tmp_path_factory.mktemp("buildah"))
    try:
        make_base(buildah)
        # Only Docker's format of image has a health check.
        flags = ("--isolation=chroot", "--pull=never", "--format=docker", "--tag", IMAGE)
        buildah("build", *buildah.policy, *LIMITS, *flags, ROOT)
        made = Container(buildah)
        made.resolver("ingest", "/examples/authorities.csv", "--store", "store.db")
        yield made
    finally:
        buildah("rm", "--all")
        shutil.rmtree(buildah.folder)


def test_a_replay_in_the_image_gives_what_it_gives_outside(container, cli, example_store, tmp_path):
    container.resolver("replay", "/examples/works.jsonl", "--store", "store.db", "--out", "run")
    cli("replay", ROOT / "examples/works.jsonl", "--store", example_store, "--out", tmp_path)
    works = run(container.command("cat", "run/works.jsonl"))
    assert (
        works
        == (tmp_path / "works.jsonl").read_text("utf-8")
        != (ROOT / "examples/works.jsonl").read_text("utf-8")
    )
    assert "</html>" in run(container.command("cat", "run/report.html"))


def test_the_image_has_the_samples_and_can_import_every_module(container):
    assert "changed.mrk" in container.resolver("demo")
    every = (
        "import pkgutil, resolver\n"
        "names = [each.name for each in pkgutil.walk_packages(resolver.__path__, 'resolver.')]\n"
        "print(len([__import__(name) for name in names if not name.endswith('__main__')]))"
    )
    assert int(run(container.command("python", "-c", every))) > 100


def test_it_runs_as_the_pods_user_who_can_write_only_its_data(container):
    assert run(container.command("id", "-u")).strip() == "10001"
    writable = run(container.command("find", "/opt", "/data", "-writable", "-not", "-type", "l", "-prune"))
    assert writable.split() == ["/data"]


def test_the_health_check_fails_until_the_container_serves(container):
    port = free_port()
    variables = ("RESOLVER_HOST=127.0.0.1", f"RESOLVER_PORT={port}", "RESOLVER_STORE=store.db")
    kind, *probe = container.config["Healthcheck"]["Test"]

    def is_healthy():
        done = subprocess.run(container.command(*probe, variables=variables), capture_output=True)
        return done.returncode == 0

    class Serving(Server):
        def start(self):
            command = container.command(*container.config["Entrypoint"], "serve", variables=variables)
            self.spawn(command, lambda: is_listening(port))

    assert kind == "CMD" and not is_healthy()
    with Serving() as server:
        assert is_healthy()
        server.process.terminate()
        wait_until(lambda: not is_listening(port), "the container to stop", seconds=30)
