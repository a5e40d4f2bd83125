"""Where tokens come from. tests/worker/test_signing_in.py takes them to a real broker."""

import json
import shlex
import subprocess
import sys

import pytest

from resolver.cli.kafka_options import KafkaOptions
from resolver.errors import InvalidSetting
from resolver.kafka.connecting import client_options
from resolver.kafka.oauth import TokenRefused, Tokens, TokenUnavailable
from resolver.kafka.settings import TokenSettings
from tests.kafka.token_endpoint import CLIENT, SECRET, token, token_endpoint

NOW = 1_800_000_000


@pytest.fixture
def endpoint():
    with token_endpoint(lifetime=100) as server:
        yield server


@pytest.fixture
def clock():
    return [NOW]


def from_endpoint(endpoint, clock, **changes):
    settings = {"url": endpoint.url, "client_id": CLIENT, "client_secret": SECRET, **changes}
    return Tokens(TokenSettings(**settings), 60, clock=lambda: clock[0])


def python(code):
    words = [sys.executable, "-S", "-c", code]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


async def test_a_token_is_renewed_before_it_expires_and_outlasts_a_short_outage(endpoint, clock):
    tokens = from_endpoint(endpoint, clock, scope="kafka write", audience="cluster")
    first = await tokens.token()
    assert endpoint.forms == [
        {"grant_type": "client_credentials", "scope": "kafka write", "audience": "cluster"}
    ]
    clock[0] += 79
    assert (await tokens.token(), len(endpoint.forms)) == (first, 1)

    clock[0], endpoint.answer = NOW + 90, (503, "")
    assert (await tokens.token(), len(endpoint.forms)) == (first, 2)
    clock[0] = NOW + 100
    with pytest.raises(TokenUnavailable, match="answered 503"):
        await tokens.token()

    endpoint.answer = (200, json.dumps({"access_token": "second", "expires_in": "3599"}))
    assert await tokens.token() == "second"
    endpoint.answer = None
    tokens.forget()
    assert await tokens.token() == endpoint.tokens[-1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "answered 401 invalid_client"),
        ((307, "s3cret"), "answered 307"),
        ((200, "<html>s3cret"), "did not answer with an access_token"),
        ((200, '{"access_token": "s3cret\\u0001auth=other"}'), "must hold one token"),
    ],
)
async def test_a_refusal_names_the_endpoint_and_quotes_no_secret(endpoint, clock, answer, message):
    endpoint.answer = answer
    with pytest.raises(TokenRefused, match=message) as refused:
        await from_endpoint(
            endpoint, clock, client_secret="wrong-s3cret", url=f"{endpoint.url}?s3cret"
        ).token()
    assert f"127.0.0.1:{endpoint.server_port}" in str(refused.value)
    assert "s3cret" not in str(refused.value)
    assert len(endpoint.forms) == 1


async def test_a_file_is_read_each_time(tmp_path):
    tokens = Tokens(TokenSettings(file=tmp_path / "token"), 60)
    with pytest.raises(TokenRefused, match="token: cannot read"):
        await tokens.token()
    for text in ("first", "second"):
        (tmp_path / "token").write_text(f"{text}\r\n", "utf-8-sig")
        assert await tokens.token() == text


async def test_a_command_is_run_again_as_its_token_expires(tmp_path, clock):
    path = tmp_path / "token"
    command = python(f"print(open({str(path)!r}, encoding='ascii').read())")
    tokens = Tokens(TokenSettings(command=command), 60, clock=lambda: clock[0])
    path.write_text(first := token(1000, NOW), "ascii")
    assert await tokens.token() == first
    path.write_text("opaque", "ascii")
    clock[0] += 799
    assert await tokens.token() == first
    clock[0] += 2
    assert await tokens.token() == "opaque"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (python("raise SystemExit('s3cret')"), "ended with status 1"),
        (python("print('s3cret and more')"), "must hold one token"),
        ("./no-such-program s3cret", "cannot be run"),
    ],
)
async def test_a_failing_command_is_not_quoted(command, message):
    with pytest.raises(TokenUnavailable, match=message) as failure:
        await Tokens(TokenSettings(command=command), 60).token()
    assert "s3cret" not in str(failure.value)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"mechanism": "oauthbearer"}, "OAUTHBEARER takes --sasl-token-url"),
        ({"token_file": "a", "token_command": "s3cret"}, "give one of"),
        ({"token_file": "a", "mechanism": "plain"}, "goes with --sasl-mechanism OAUTHBEARER"),
        ({"token_file": "a", "scope": "b"}, "goes with --sasl-token-url"),
        ({"token_file": "a", "extension": ["s3cret"]}, "takes NAME=VALUE"),
        ({"token_url": "http://127.0.0.1/", "client_id": "a"}, "needs --sasl-client-id and"),
        ({"token_url": "http://a:s3cret@127.0.0.1/", "client_id": "a", "client_secret": "b"}, "no user or"),
    ],
)
def test_flags_that_do_not_fit_together_are_refused(flags, message):
    with pytest.raises(InvalidSetting, match=message) as refused:
        KafkaOptions("127.0.0.1", **{f"sasl_{name}": value for name, value in flags.items()}).settings()
    assert "s3cret" not in str(refused.value)


def test_extensions_reach_the_client_and_no_secret_is_in_the_settings_repr():
    settings = KafkaOptions(
        "127.0.0.1",
        sasl_token_command="echo s3cret",
        sasl_extension=["logicalCluster=lkc-1,identityPoolId=p"],
    ).settings()
    tokens = client_options(settings)["sasl_oauth_token_provider"]
    assert tokens.extensions() == {"logicalCluster": "lkc-1", "identityPoolId": "p"}
    assert "s3cret" not in repr(settings)
