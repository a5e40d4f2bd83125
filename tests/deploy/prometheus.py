"""A real Prometheus on the shipped settings, which scrapes one worker on loopback, and often."""

import httpx
import yaml

from tests.deploy.containers import DEPLOY
from tests.servers.launch import Server, free_port, is_listening


class Prometheus(Server):
    def __init__(self, worker_port):
        super().__init__()
        self.port = free_port()
        self.worker_port = worker_port
        self._client = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=60)

    def start(self):
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text("utf-8"))
        config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        [job] = config["scrape_configs"]
        del job["dns_sd_configs"]
        job["static_configs"] = [{"targets": [f"127.0.0.1:{self.worker_port}"]}]
        (self.folder / "prometheus.yml").write_text(yaml.safe_dump(config), "utf-8")
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        self.spawn(["prometheus", *flags, f"--web.listen-address=127.0.0.1:{self.port}"], self.is_ready)

    def is_ready(self):
        return is_listening(self.port) and self._get("/-/ready").is_success

    def values(self, expression):
        found = self._get("/api/v1/query", query=expression).json()
        assert found["status"] == "success", (expression, found)
        return [float(each["value"][1]) for each in found["data"]["result"]]

    def rules(self):
        [group] = self._get("/api/v1/rules").json()["data"]["groups"]
        return {rule["name"]: rule for rule in group["rules"]}

    def _get(self, path, **parameters):
        return self._client.get(path, params=parameters, headers={"Connection": "close"})
