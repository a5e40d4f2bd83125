"""TLS and every SASL mechanism, on one real broker."""

import subprocess

import pytest

from resolver.cli.kafka_options import KafkaOptions
from resolver.errors import InvalidSetting
from resolver.kafka.connecting import probe
from tests.kafka.token_endpoint import CLIENT, SECRET, token, token_endpoint
from tests.kafka.topics import Topics
from tests.replay.backlog import numbered
from tests.servers.kafka import Kafka
from tests.servers.launch import free_port, wait_until
from tests.worker.pipeline import SHORT_SESSION

pytestmark = pytest.mark.slow
PASSWORD = "s3cret-of-the-worker"
NO_USER = {"sasl_user": None, "sasl_password": None}


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A broker that creates no topics, with a listener that demands TLS, a certificate and SASL."""
    folder = tmp_path_factory.mktemp("tls")
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem"
    subject = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{certify} {subject}".split(), cwd=folder, check=True, capture_output=True)
    (folder / "both.pem").write_bytes((folder / "key.pem").read_bytes() + (folder / "cert.pem").read_bytes())

    users = [f"SCRAM-SHA-{bits}=[name=worker,password={PASSWORD}]" for bits in (256, 512)]
    server = Kafka({"auto.create.topics.enable": "false"}, scram=users)
    server.secure_brokers, server.certificates = f"127.0.0.1:{free_port()}", folder
    logins = {
        "plain": f'plain.PlainLoginModule required user_worker="{PASSWORD}"',
        "scram-sha-256": "scram.ScramLoginModule required",
        "scram-sha-512": "scram.ScramLoginModule required",
        "oauthbearer": 'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker"',
    }
    server.properties |= {
        "listeners": f"{server.properties['listeners']},SECURE://{server.secure_brokers}",
        "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SECURE:SASL_SSL",
        "sasl.enabled.mechanisms": ",".join(logins).upper(),
        **{
            f"listener.name.secure.{name}.sasl.jaas.config": f"org.apache.kafka.common.security.{login};"
            for name, login in logins.items()
        },
        # With this, the broker drops a connection when its token expires, as managed Kafka does.
        "listener.name.secure.oauthbearer.connections.max.reauth.ms": 3_600_000,
        "listener.name.secure.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "cert.pem",
    }
    with server:
        yield server


@pytest.fixture
def topics(secure):
    return Topics(secure.brokers)


def flags(server, **changes):
    return {
        "brokers": server.secure_brokers,
        "kafka_ca_cert": server.certificates / "cert.pem",
        "kafka_client_cert": server.certificates / "cert.pem",
        "kafka_client_key": server.certificates / "key.pem",
        "sasl_user": "worker",
        "sasl_password": PASSWORD,
        **changes,
    }


def variables(server, **changes):
    return {
        f"RESOLVER_{name.upper()}": str(value) for name, value in flags(server, **changes).items() if value
    }


@pytest.mark.parametrize("mechanism", [None, "scram-sha-512"])
def test_works_flow_with_a_password(secure, make_pipeline, mechanism):
    pipeline = make_pipeline()
    pipeline.produce({"value": each} for each in numbered(20))
    signed_in = variables(secure, sasl_mechanism=mechanism)
    worker = pipeline.start("--brokers", secure.secure_brokers, "--log-level", "debug", env=signed_in)
    pipeline.wait_until_done()
    worker.stop()
    assert len(pipeline.read("resolved")) == 20
    assert PASSWORD not in worker.log.read_text("utf-8")


def test_works_flow_while_one_token_after_another_expires(secure, make_pipeline):
    pipeline = make_pipeline()
    with token_endpoint(lifetime=6) as endpoint:
        client = {"sasl_token_url": endpoint.url, "sasl_client_id": CLIENT, "sasl_client_secret": SECRET}
        signed_in = variables(secure, **NO_USER, **client, sasl_extension="logicalCluster=one")
        worker = pipeline.start(
            "--brokers", secure.secure_brokers, "--log-level", "debug", *SHORT_SESSION, env=signed_in
        )
        worker.wait_until_ready()
        endpoint.lifetime, before, sent = 2, len(endpoint.tokens), []

        def feed_until_renewed_twice():
            sent.append(b"%d" % len(sent))
            pipeline.produce([{"key": sent[-1], "value": numbered(1)[0]}])
            return len(endpoint.tokens) > before + 1

        wait_until(feed_until_renewed_twice, "the tokens to be renewed")
        endpoint.lifetime = 600
        pipeline.wait_until_done()
        worker.stop()
    assert {each.key for each in pipeline.read("resolved")} == set(sent)
    assert not any(secret in worker.log.read_text("utf-8") for secret in (SECRET, *endpoint.tokens))


def test_replay_signs_in_with_scram_a_token_file_and_a_token_command(cli, secure, topics, tmp_path):
    source, target = topics.create({}, {})
    topics.produce(source, [{"value": each} for each in numbered(5)])
    (tmp_path / "token").write_text(token(600), "ascii")
    ways = [
        {"sasl_mechanism": "scram-sha-256"},
        {**NO_USER, "sasl_token_file": tmp_path / "token"},
        {**NO_USER, "sasl_token_command": f"cat '{tmp_path / 'token'}'"},
    ]
    for way in ways:
        cli("replay", "--from-topic", source, "--to-topic", target, env=variables(secure, **way))
    assert topics.count(target) == 15


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sasl_password": "wrong-s3cret"}, "refused the SASL credentials"),
        (
            {"sasl_mechanism": "scram-sha-512", "sasl_password": "wrong-s3cret"},
            "refused the SASL credentials",
        ),
        ({"sasl_mechanism": "scram-sha-256", "sasl_user": "nobody"}, "refused the SASL credentials"),
        (
            {**NO_USER, "sasl_token_command": f"echo {token(-50)}"},
            "refused the SASL .* token .*invalid_token",
        ),
        ({**NO_USER, "sasl_token_command": "echo s3cret"}, "refused the SASL .* token"),
        ({"kafka_ca_cert": None}, "TLS failed"),
    ],
    ids=["password", "scram-password", "scram-user", "expired-token", "not-a-token", "ca"],
)
async def test_wrong_credentials_are_told_from_an_outage(secure, changes, message):
    with pytest.raises(InvalidSetting, match=message) as refused:
        await probe(KafkaOptions(**flags(secure, **changes)).settings())
    assert "s3cret" not in str(refused.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sasl_password": "wrong-s3cret"}, "refused the SASL credentials"),
        ({"source_topic": "misspelt", "kafka_timeout": 2}, "the topic misspelt does not exist"),
    ],
)
def test_wrong_credentials_or_topics_stop_it_at_the_start(cli, secure, example_store, changes, message):
    done = cli("worker", "--store", example_store, env=variables(secure, **changes), status=1)
    assert message in done.stderr.splitlines()[-1]
    assert "s3cret" not in done.stderr
