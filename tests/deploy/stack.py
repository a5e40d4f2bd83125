"""Runs those containers from the image's files, with the test servers in place of their hosts."""

import shutil
import subprocess
import uuid
from contextlib import ExitStack
from pathlib import Path

import httpx

from tests.deploy.containers import CONTAINERS
from tests.deploy.image import run
from tests.servers.launch import free_port, is_listening, wait_until


class Stack(ExitStack):
    def __init__(self, image, brokers, index_prefix, folder):
        super().__init__()
        self._image = image
        self._folder = folder
        name = f"stack-{uuid.uuid4().hex[:12]}"
        roles = ("source", "resolved", "rejected", "findings")
        self._addresses = {"kafka:9092": brokers, "http://elasticsearch:9200/": f"{index_prefix}-"}
        self._topics = {f"works-{role}": f"{name}-{role}" for role in roles}
        self._apart = {f"RESOLVER_{role.upper()}_TOPIC": f"{name}-{role}" for role in roles}
        self._apart |= {"RESOLVER_GROUP": name, "RESOLVER_HOST": "127.0.0.1"}
        self.callback(
            shutil.rmtree, self.path("/data/run"), ignore_errors=True
        )  # Each pod has its own volume.

    def local(self, text):
        for address, replacement in self._addresses.items():
            text = text.replace(address, replacement)
        return self._topics.get(text, text)

    def path(self, inside):
        return Path(self._image.rooted(inside))

    def run(self, name, arguments=None, **more):
        return run(**self._process(name, arguments, more))

    def start(self, name, port=None):
        """Gives a client of the container's port. At the end, SIGTERM must stop it cleanly."""
        port = port or free_port()
        options = self._process(name, None, {"RESOLVER_PORT": str(port)})
        log = self._folder / f"{name}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(options.pop("command"), stderr=output, **options)

        @self.callback
        def stop():
            process.terminate()
            try:
                assert process.wait(45) == 0, log.read_text("utf-8")
            finally:
                process.kill()

        wait_until(lambda: is_listening(port) or process.poll() is not None, name)
        return self.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60))

    def health(self, port):
        """The exit status of the image's HEALTHCHECK."""
        environment = self._image.environment({"RESOLVER_PORT": str(port)})
        return subprocess.run(self._image.healthcheck, env=environment, capture_output=True).returncode

    def _process(self, name, arguments, more):
        container = CONTAINERS[name]

        def placed(word):
            for target, source in container.mounts.items():
                if word.startswith(f"{target}/"):
                    return source + word.removeprefix(target)
            return self._image.rooted(self.local(word))

        variables = {name: placed(value) for name, value in (container.shared | container.variables).items()}
        assert not any(host in value for host in ("kafka:", "elasticsearch:") for value in variables.values())
        return {
            "command": [*self._image.entrypoint, *(arguments or map(placed, container.arguments))],
            "env": self._image.environment(variables | self._apart | more),
            "cwd": self._image.workdir,
        }
