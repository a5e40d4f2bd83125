"""Elasticsearch from its Maven artifact."""

import base64
import hashlib
import json
import os
import shutil
import ssl
import subprocess
import urllib.request
import zipfile
from pathlib import Path

from tests.servers.launch import Server, cached, free_port, maven

VERSION = "8.19.4"


def download(folder):
    artifact = f"org.elasticsearch.distribution.integ-test-zip:elasticsearch:{VERSION}:zip"
    maven(folder, "dependency:copy", "-DoutputDirectory=.", f"-Dartifact={artifact}")


def call(method, url, body=None, user=None, context=None):
    """One request, and its JSON answer. `user` is `name:password`."""
    headers = {"Content-Type": "application/json"}
    if user:
        headers["Authorization"] = "Basic " + base64.b64encode(user.encode()).decode()
    request = urllib.request.Request(url, body and json.dumps(body).encode(), headers, method=method)
    with urllib.request.urlopen(request, timeout=120, context=context) as response:
        return json.load(response)


def indices_of(store_url):
    """Every index whose name starts with the store's."""
    server, _, name = store_url.rpartition("/")
    found = call("GET", f"{server}/_resolve/index/{name}*?expand_wildcards=all")
    return [index["name"] for index in found["indices"]]


def delete_store(store_url):
    if indices := indices_of(store_url):
        call("DELETE", f"{store_url.rpartition('/')[0]}/{','.join(indices)}")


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

    def call(self, method, path, body=None):
        return call(method, self.url + path, body)

    def is_ready(self):
        try:
            return self.call("GET", "/_cluster/health?wait_for_status=yellow&timeout=5s")
        except OSError:
            return False


class SecureElasticsearch(Elasticsearch):
    """Speaks only TLS, and asks for passwords. `roles` has each user's `indices`, as in roles.yml."""

    PASSWORD = "p@ss/word:1"

    def __init__(self, roles):
        security = {
            "xpack.security.enabled": "true",
            "xpack.security.http.ssl.enabled": "true",
            "xpack.security.http.ssl.key": "server.key",
            "xpack.security.http.ssl.certificate": "server.pem",
        }
        super().__init__(security, heap="512m")
        self.url = f"https://127.0.0.1:{self.port}"
        config = self.home / "config"
        self.ca_cert = config / "server.pem"
        certify = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout server.key -out server.pem"
        subject = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(f"{certify} {subject}".split(), cwd=config, check=True, capture_output=True)

        # What bin/elasticsearch-users would write, without starting Java once for each user.
        salt = os.urandom(32)
        derived = hashlib.pbkdf2_hmac("sha512", self.PASSWORD.encode(), salt, 10000, 32)
        hashed = f"{{PBKDF2}}10000${base64.b64encode(salt).decode()}${base64.b64encode(derived).decode()}"
        (config / "roles.yml").write_text(
            "".join(f"{user}:\n  indices: {json.dumps(roles[user])}\n" for user in roles), "utf-8"
        )
        (config / "users").write_text("".join(f"{user}:{hashed}\n" for user in ["admin", *roles]), "utf-8")
        members = ["superuser:admin", *(f"{user}:{user}" for user in roles)]
        (config / "users_roles").write_text("\n".join(members), "utf-8")

    def call(self, method, path, body=None):
        context = ssl.create_default_context(cafile=self.ca_cert)
        return call(method, self.url + path, body, f"admin:{self.PASSWORD}", context)
