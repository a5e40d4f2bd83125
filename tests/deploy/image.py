"""Runs the Dockerfile's steps without Docker. A folder stands for `/`, and our Python for the base image."""

import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from string import Template

ROOT = Path(__file__).parents[2]
BUILD_ARGUMENTS = {"UV_COMPILE_BYTECODE": "0"}


def instructions():
    text = re.sub(r"^#.*\n|\\\n", "", (ROOT / "Dockerfile").read_text("utf-8"), flags=re.MULTILINE)
    return [tuple(line.split(maxsplit=1)) for line in text.splitlines() if line]


def last(instruction):
    return dict(instructions())[instruction]


def variables():
    """What the image's ENV gives every container."""
    return dict(word.split("=") for word in shlex.split(last("ENV")))


@functools.cache
def installer_environment():
    """uv does not read pip's settings, so it is told where pip finds packages, and to trust as pip does."""
    listed = subprocess.run([sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True)
    pip = dict(re.findall(r"\.([\w-]+)='(.*)'", listed.stdout))
    names = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE"}
    told = {variable: pip[setting] for setting, variable in names.items() if setting in pip}
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    return told | os.environ | {"UV_NATIVE_TLS": "1", "PATH": path}


def run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}:\n{done.stdout}{done.stderr}"
    return done.stdout


class Image:
    def __init__(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        self.root = folder / "root"
        self._stages = folder / "stages"
        self._context = _copy_context(folder / "context")
        self._stage = None
        self._stages.mkdir()
        steps = {"FROM": self._from, "ARG": self._arg, "WORKDIR": self._workdir, "COPY": self._copy}
        for instruction, text in instructions():
            if instruction == "RUN":
                environment = installer_environment() | self._arguments
                run(self.rooted(text), shell=True, cwd=self.workdir, env=environment)
            elif instruction not in ("ENV", "USER", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"):
                steps[instruction](text)
        shutil.rmtree(self._stages)
        shutil.rmtree(self._context)
        self.entrypoint = json.loads(last("ENTRYPOINT"))
        self.healthcheck = json.loads(last("HEALTHCHECK").partition(" CMD ")[2])

    def rooted(self, text):
        return re.sub(r"(?<!\S)/", f"{self.root}/", text)

    def environment(self, more):
        """Nothing is inherited, so neither the checkout nor its tools can be found."""
        given = {name: Template(value).substitute(PATH=os.defpath) for name, value in variables().items()}
        return {name: self.rooted(value) for name, value in given.items()} | more

    def _from(self, text):
        if self._stage:
            self.root.rename(self._stages / self._stage)
        self.root.mkdir()
        self._stage, self._arguments, self.workdir = text.partition(" AS ")[2], {}, self.root

    def _arg(self, text):
        name, _, default = text.partition("=")
        self._arguments[name] = BUILD_ARGUMENTS.get(name, default)

    def _workdir(self, text):
        self.workdir = self.workdir / self.rooted(text)
        self.workdir.mkdir(parents=True, exist_ok=True)

    def _copy(self, text):
        *flags, source, target = text.split()
        stage = dict(flag.split("=") for flag in flags).get("--from")
        source = (self._stages / stage if stage else self._context) / source.lstrip("/")
        target = self.workdir / self.rooted(target)
        if source.is_dir():
            shutil.copytree(source, target, symlinks=True, dirs_exist_ok=True)
        else:
            shutil.copy(source, target)


def _copy_context(folder):
    """.dockerignore shuts out everything, lets some names back in, and shuts out some at any depth."""
    first, *rules = re.findall(r"^[^#\n].*", (ROOT / ".dockerignore").read_text("utf-8"), flags=re.MULTILINE)
    assert first == "*" and all(rule.startswith(("!", "**/")) for rule in rules)
    ignore = shutil.ignore_patterns(*(rule[3:] for rule in rules if rule.startswith("**/")))
    folder.mkdir()
    for name in (rule[1:] for rule in rules if rule.startswith("!")):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=ignore)
        else:
            shutil.copy(ROOT / name, folder)
    return folder


_build = functools.cache(Image)


def built(tmp_path_factory):
    """One build for all the tests."""
    return _build(tmp_path_factory.getbasetemp() / "image")
