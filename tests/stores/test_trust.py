"""A certificate authority with no key usage, as Elasticsearch 8.16 and earlier generate."""

import shutil
import ssl
import subprocess

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from resolver.errors import InvalidSetting
from resolver.stores.elasticsearch.client import connect, get_sources, translated
from resolver.stores.protocol import StoreSettings

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")]


@pytest.fixture
def certificates(tmp_path):
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name, more in (("ca", ""), ("other", ""), ("server", signed)):
        command = f"{request} -keyout {name}.key -out {name}.pem -subj /CN={name} {more}"
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


async def test_it_is_accepted_when_named_and_chain_and_host_are_still_checked(certificates, monkeypatch):
    default = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = default(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    async def handle(_):
        return web.json_response({"docs": [{"found": False}]}, headers={"X-Elastic-Product": "Elasticsearch"})

    async def ask(host, authority):
        settings = StoreSettings(f"https://{host}:{server.port}/index", ca_cert=certificates / authority)
        client, _ = connect(settings)
        async with client:
            with translated(settings):
                return await get_sources(client, [("index", "1")])

    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(certificates / "server.pem", certificates / "server.key")
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    server = RawTestServer(handle, host="127.0.0.1")
    await server.start_server(ssl=serving)
    async with server:
        assert await ask("127.0.0.1", "ca.pem") == [None]
        for host, authority in (("127.0.0.1", "other.pem"), ("localhost", "ca.pem")):
            with pytest.raises(InvalidSetting, match="TLS failed"):
                await ask(host, authority)
