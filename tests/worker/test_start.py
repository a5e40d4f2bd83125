"""Settings that stop a worker at once, and TLS and SASL on a real broker."""

import subprocess

import pytest
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy

from tests.kafka.topics import Topics
from tests.replay.backlog import numbered
from tests.servers.kafka import Kafka
from tests.servers.launch import free_port

PASSWORD = "s3cret-of-the-worker"


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A broker that creates no topics, with a listener that demands TLS, a certificate and a password."""
    folder = tmp_path_factory.mktemp("tls")
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem"
    subject = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{certify} {subject}".split(), cwd=folder, check=True, capture_output=True)
    (folder / "both.pem").write_text((folder / "key.pem").read_text() + (folder / "cert.pem").read_text())

    server = Kafka({"auto.create.topics.enable": "false"})
    server.secure_brokers, server.certificates = f"127.0.0.1:{free_port()}", folder
    server.properties |= {
        "listeners": f"{server.properties['listeners']},SECURE://{server.secure_brokers}",
        "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SECURE:SASL_SSL",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.secure.plain.sasl.jaas.config": (
            f'org.apache.kafka.common.security.plain.PlainLoginModule required user_worker="{PASSWORD}";'
        ),
        "listener.name.secure.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "cert.pem",
    }
    with server:
        yield server


def credentials(server, **changes):
    flags = {
        "brokers": server.secure_brokers,
        "kafka_ca_cert": server.certificates / "cert.pem",
        "kafka_client_cert": server.certificates / "cert.pem",
        "kafka_client_key": server.certificates / "key.pem",
        "sasl_user": "worker",
        "sasl_password": PASSWORD,
        **changes,
    }
    return {f"RESOLVER_{name.upper()}": str(value) for name, value in flags.items() if value}


@pytest.mark.slow
def test_works_flow_over_tls_and_sasl(secure, make_pipeline):
    pipeline = make_pipeline(on=Topics(secure.brokers))
    pipeline.produce({"value": each} for each in numbered(20))
    worker = pipeline.start(
        "--brokers", secure.secure_brokers, "--log-level", "debug", env=credentials(secure)
    )
    pipeline.wait_until_done()
    worker.stop()
    assert len(pipeline.read("resolved")) == 20
    assert PASSWORD not in worker.log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sasl_password": "wrong-s3cret"}, "refused the SASL credentials"),
        ({"sasl_mechanism": "scram-sha-512"}, "refused the SASL credentials"),
        ({"kafka_ca_cert": None}, "TLS failed"),
        ({"source_topic": "misspelt", "kafka_timeout": 2}, "the topic misspelt does not exist"),
    ],
)
def test_wrong_credentials_or_topics_stop_it_at_the_start(cli, secure, example_store, changes, message):
    done = cli("worker", "--store", example_store, env=credentials(secure, **changes), status=1)
    assert message in done.stderr.splitlines()[-1]
    assert "s3cret" not in done.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--brokers", "user:s3cret@127.0.0.1:1"], "--brokers takes HOST:PORT"),
        (["--resolved-topic", "works-source"], "must all differ"),
        (["--store", "no-such.db"], "no-such.db"),
        (["--kafka-timeout", 1], "cannot reach Kafka"),
    ],
)
def test_wrong_settings_stop_it_at_the_start(cli, example_store, flags, message):
    done = cli("worker", "--store", example_store, "--brokers", f"127.0.0.1:{free_port()}", *flags, status=1)
    assert message in done.stderr.splitlines()[-1]
    assert "s3cret" not in done.stderr


def test_a_header_name_that_the_client_cannot_read_stops_it_with_nothing_skipped(cli, make_pipeline):
    class Undecodable(str):
        def encode(self, *_):
            return b"\xff"

    async def send(producer):
        batch = producer.create_batch()
        batch._builder = _DefaultRecordBatchBuilderPy(2, 0, 0, -1, -1, -1, 1000)
        batch.append(timestamp=None, key=None, value=b"{}", headers=[(Undecodable("x"), b"")])
        await (await producer.send_batch(batch, pipeline.source, partition=0))

    pipeline = make_pipeline()
    pipeline.topics.producing(send)
    assert "not UTF-8" in cli("worker", *pipeline.flags(), status=1).stderr
    assert pipeline.topics.committed(pipeline.group) == {}
