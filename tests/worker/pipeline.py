"""Four topics and the real worker processes between them."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from resolver.worker.metrics import WRITES
from tests.servers.launch import free_port, wait_until

ROLES = ("source", "resolved", "rejected", "findings")
SHORT_SESSION = ("--session-timeout", 3)


class Worker:
    def __init__(self, flags, folder, env=None, first_run=""):
        """`first_run` is Python that its process runs before the command."""
        self.port = free_port()
        self.log = folder / f"worker-{self.port}.log"
        program = f"{first_run}\nfrom resolver.cli.main import main; main()"
        command = [sys.executable, "-c", program, "worker", "--port", self.port, *flags]
        with open(self.log, "wb") as log:
            self.process = subprocess.Popen([*map(str, command)], stderr=log, env=os.environ | (env or {}))

    def get(self, path):
        assert self.process.poll() is None, self.log.read_text("utf-8")
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{self.port}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.status, error.read().decode()
        except OSError:
            return None, ""

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        lines = self.get("/metrics")[1].splitlines(keepends=True)
        families = text_string_to_metric_families("".join(each for each in lines if each.startswith(name)))
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def writes(self):
        """How many Works an index worker has written, found the same in the target, and so on."""
        counts = {each: self.metric("resolver_index_writes_total", result=each) for each in WRITES}
        return {result: count for result, count in counts.items() if count}

    def wait_until_ready(self):
        wait_until(lambda: self.get("/readyz")[0] == 200, f"a worker to be ready: {self.log}")
        return self

    def wait_until_paused(self, cause):
        """Returns the reason that it gives."""
        wait_until(lambda: self.metric("resolver_waiting", cause=cause), f"a pause for {cause}: {self.log}")
        status, body = self.get("/readyz")
        assert status == 503
        assert self.get("/healthz")[0] == 200
        return body

    def events(self):
        return [json.loads(line) for line in self.log.read_text("utf-8").split("\n")[:-1]]

    def logged(self, level, words):
        return [each for each in self.events() if each["level"] == level and words in each["event"]]

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.log.read_text("utf-8")
        assert self.events()[-1]["event"] == "stopped", self.log.read_text("utf-8")[-3000:]
        assert "Traceback" not in self.log.read_text("utf-8")

    def kill(self):
        self.process.kill()
        self.process.wait()


class Pipeline:
    def __init__(self, topics, store, folder, partitions=3, **configs):
        self.topics = topics
        self.store = store
        self.folder = folder
        names = topics.create(*[configs.get(role, {}) for role in ROLES], partitions=partitions)
        self.source, self.resolved, self.rejected, self.findings = names
        self.group = f"{self.source}-group"
        self.workers = []

    def flags(self):
        named = [word for role in ROLES for word in (f"--{role}-topic", getattr(self, role))]
        brokers = self.topics.options["bootstrap_servers"]
        return ["--store", self.store, "--brokers", brokers, "--group", self.group, *named]

    def start(self, *flags, **options):
        """The long session keeps a worker in its group on a busy machine. A test of an outage shortens it."""
        self.workers.append(Worker([*self.flags(), "--session-timeout", 30, *flags], self.folder, **options))
        return self.workers[-1]

    def produce(self, messages, **options):
        return self.topics.produce(self.source, messages, **options)

    def wait_until_done(self):
        """Until the group has committed every offset of the source topic."""
        ends = {partition: end for partition, end in self.topics.ends(self.source).items() if end}

        def is_done():
            assert any(each.process.poll() is None for each in self.workers), self.workers[-1].log.read_text(
                "utf-8"
            )
            return self.topics.committed(self.group) == ends

        wait_until(is_done, f"the workers to finish: {self.folder}")

    def read(self, role):
        return self.topics.read(getattr(self, role))

    def close(self):
        for worker in self.workers:
            worker.kill()
