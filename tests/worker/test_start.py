"""Settings that stop a worker at once, and its help."""

import pytest

from resolver.cli.main import build
from tests.servers.launch import free_port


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


def test_help_opens_with_an_example(capsys):
    build(("worker",))(["worker", "--help"], standalone_mode=False)
    opening, _, flags = capsys.readouterr().out.partition("Options")
    assert "resolver worker --store authorities.db" in opening and "--link" in opening
    assert "--sasl-user" in flags and "<bool>" not in flags
