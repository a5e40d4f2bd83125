"""Elasticsearch from its Maven artifact."""

import os
import shutil
import subprocess
import urllib.request
import zipfile
from pathlib import Path

from tests.servers.launch import Server, cached, free_port, maven

VERSION = "8.19.4"


def download(folder):
    artifact = f"org.elasticsearch.distribution.integ-test-zip:elasticsearch:{VERSION}:zip"
    maven(folder, "dependency:copy", "-DoutputDirectory=.", f"-Dartifact={artifact}")


class Elasticsearch(Server):
    def __init__(self, settings=None, heap="1g"):
        super().__init__()
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.heap = heap
        self.home = self.folder / f"elasticsearch-{VERSION}"
        self.settings = {
            "discovery.type": "single-node",
            "network.host": "127.0.0.1",
            "http.port": self.port,
            "transport.port": free_port(),
            "xpack.security.enabled": "false",
            "cluster.routing.allocation.disk.threshold_enabled": "false",
            **(settings or {}),
        }
        with zipfile.ZipFile(next(cached(f"elasticsearch-{VERSION}", download).glob("*.zip"))) as archive:
            archive.extractall(self.folder)
        for script in (self.home / "bin").iterdir():
            script.chmod(0o755)

    def start(self):
        as_user = {}
        if os.geteuid() == 0:  # Elasticsearch will not run as root.
            subprocess.run(["chown", "-R", "nobody", self.folder], check=True)
            as_user = {"user": "nobody"}
        environment = {
            "PATH": os.environ["PATH"],
            "ES_JAVA_HOME": str(Path(shutil.which("java")).resolve().parents[1]),
            "ES_JAVA_OPTS": f"-Xms{self.heap} -Xmx{self.heap}",
        }
        flags = [f"-E{name}={value}" for name, value in self.settings.items()]
        self.spawn([self.home / "bin/elasticsearch", *flags], self.is_ready, env=environment, **as_user)

    def is_ready(self):
        try:
            with urllib.request.urlopen(f"{self.url}/_cluster/health?wait_for_status=yellow", timeout=5):
                return True
        except OSError:
            return False
