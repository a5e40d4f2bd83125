"""Apache Kafka from its Maven artifacts."""

import subprocess

from tests.servers.launch import Server, cached, free_port, is_listening, maven

VERSION = "4.4.0"
POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>test</groupId><artifactId>kafka-jars</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{VERSION}</version>
</dependency></dependencies></project>"""


def download(folder):
    (folder / "pom.xml").write_text(POM)
    maven(folder, "dependency:copy-dependencies", "-DoutputDirectory=jars")


class Kafka(Server):
    def __init__(self, properties=None):
        super().__init__()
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
            **(properties or {}),
        }

    def start(self):
        java = ["java", "-Xmx1g", "-XX:+UseSerialGC", "-cp", f"{cached(f'kafka-{VERSION}', download)}/jars/*"]
        config = self.folder / "server.properties"
        if not config.exists():
            config.write_text("".join(f"{name}={value}\n" for name, value in self.properties.items()))
            storage = ["kafka.tools.StorageTool", "format", "-t", "resolverTestCluster00A", "-c", config]
            subprocess.run([*java, *storage], check=True, capture_output=True)
        self.spawn([*java, "kafka.Kafka", config], lambda: is_listening(self.port))
