"""Ways to run the API: in this loop, in a thread on a real socket, or as `resolver serve`."""

import subprocess
import sys
import threading
from contextlib import contextmanager

import httpx
import uvicorn

from resolver.api.app import create_app
from resolver.api.http import Access, Limits
from resolver.authorities.record import Authority, Component
from resolver.errors import StoreUnavailable
from resolver.rules.policy import Policy
from tests.servers.launch import free_port, is_listening, wait_until

HOSTILE_LABEL = '<script>alert("x")</script> & co'
RECORDS = [
    Authority("lc-names", "n81039926", "Glasgow (Scotland)", "geographic", official_types=("Geographic",)),
    Authority("lc-subjects", "sh85062285", "Hospitals", "topic", variants=("Infirmaries",)),
    Authority("lc-subjects", "sh85061212", "History", "topic", usage="heading"),
    Authority("lc-subjects", "sh99005024", "History", "topic", usage="subdivision"),
    Authority("lc-subjects", "sh85062296", "Hospitals--History", components=(Component("sh85062285"),)),
    Authority("lc-subjects", "sh2006005259", "Video games industry", "topic"),
    Authority(
        "lc-subjects",
        "sh2008007279",
        "Computer games industry",
        deprecated=True,
        replaced_by=("sh2006005259",),
    ),
    Authority(
        "lc-subjects", "sh00000273", "Split", deprecated=True, replaced_by=("sh85062285", "sh85061212")
    ),
    Authority("nlm-mesh", "D006761", "Hospitals", "topic", qualifiers=("Q000266",)),
    Authority("nlm-mesh", "Q000266", "history", "topic", usage="subdivision"),
    Authority("ours", "doi:10.1/a b", HOSTILE_LABEL, type="Person", variants=(HOSTILE_LABEL + "!",)),
]


class DownStore:
    async def current(self):
        raise StoreUnavailable("the store is down")


def app_of(store, tokens=(), batch=1000, body_bytes=2**24, policy=None, **more):
    return create_app(store, policy or Policy(), Limits(batch, body_bytes), Access(tokens), **more)


def client_of(store, **options):
    return httpx.AsyncClient(transport=httpx.ASGITransport(app_of(store, **options)), base_url="http://api")


@contextmanager
def listening(app):
    """Gives the URL of an app that runs in a thread."""
    port = free_port()
    server = uvicorn.Server(uvicorn.Config(app, port=port, log_config=None, loop="asyncio"))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_until(lambda: server.started, "the API")
        yield f"http://127.0.0.1:{port}"
    finally:
        server.should_exit = True
        thread.join()


@contextmanager
def served(*flags):
    """Gives the URL of a `resolver serve` process, and checks that it stops cleanly.

    Windows has no SIGTERM to catch, so there it is simply ended.
    """
    port = free_port()
    command = [sys.executable, "-m", "resolver", "serve", "--port", str(port), *map(str, flags)]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: is_listening(port) or process.poll() is not None, "resolver serve")
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
    assert process.returncode == 0 or sys.platform == "win32"
