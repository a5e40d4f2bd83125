"""Apache Kafka from its Maven artifacts."""

import hashlib
import shutil
import subprocess

from tests.servers.launch import Server, cached, free_port, is_listening, maven

VERSION = "4.4.0"
POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>test</groupId><artifactId>kafka-jars</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{VERSION}</version>
</dependency></dependencies></project>"""


def download(folder):
    (folder / "pom.xml").write_text(POM, "utf-8")
    maven(folder, "dependency:copy-dependencies", "-DoutputDirectory=jars")


class Kafka(Server):
    """`scram` lists its users, as StorageTool takes them. A benchmark needs it `optimised`."""

    def __init__(self, properties=None, scram=(), optimised=False):
        super().__init__()
        self.scram = scram
        # A test's broker does not live long enough to gain from Java's optimising compiler.
        self.java_flags = [] if optimised else ["-XX:TieredStopAtLevel=1"]
        self.port, controller = free_port(), free_port()
        self.brokers = f"127.0.0.1:{self.port}"
        self.properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{controller}",
            "listeners": f"PLAINTEXT://{self.brokers},CONTROLLER://127.0.0.1:{controller}",
            "controller.listener.names": "CONTROLLER",
            "log.dirs": self.folder / "data",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "group.coordinator.append.linger.ms": 0,
            # After a kill, the broker cannot start until its old session has ended.
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 300,
            "log.cleaner.backoff.ms": 200,
            "log.cleaner.dedupe.buffer.size": 2**22,
            **(properties or {}),
        }

    def start(self):
        jars = cached(f"kafka-{VERSION}", download) / "jars"
        java = ["java", "-Xmx1g", "-XX:+UseSerialGC", *self.java_flags, "-cp", f"{jars}/*"]
        config = self.folder / "server.properties"
        if not config.exists():
            config.write_text(
                "".join(f"{name}={value}\n" for name, value in self.properties.items()), "utf-8"
            )
            self._format(java, config)
        self.spawn([*java, "kafka.Kafka", config], lambda: is_listening(self.port))

    def _format(self, java, config):
        """A formatted folder says nothing of ports or paths, so one serves every run."""
        flags = ["-t", "resolverTestCluster00A", *(f"--add-scram={user}" for user in self.scram)]
        data = self.folder / "data"

        def fill(folder):
            tool = [*java, "kafka.tools.StorageTool", "format", *flags, "-c", config]
            done = subprocess.run(tool, capture_output=True)
            assert done.returncode == 0, done.stdout + done.stderr
            shutil.move(data, folder / "data")

        name = f"kafka-{VERSION}-data-{hashlib.sha256(repr(flags).encode()).hexdigest()[:8]}"
        shutil.copytree(cached(name, fill) / "data", data)
