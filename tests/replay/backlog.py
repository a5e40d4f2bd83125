"""Backlogs for replay's tests, and ways to read what comes out."""

import json
import sys

import psutil

from tests.catalogue import subject, work
from tests.servers.launch import wait_until

HEADINGS = [
    ("lc-subjects:n81039926", "Organisation", "Glasgow"),
    ("lc-subjects:sh85083064", "Concept", "Medicine"),
    ("nlm-mesh:D008288Q000188", "Concept", "Malaria - drug therapy"),
    ("lc-subjects:sh85062258", "Concept", "Hospitals"),
]


def killed_midway(arguments, has_begun):
    """Starts a replay, kills it once it has done some work, and checks that its processes go too."""
    process = psutil.Popen([sys.executable, "-m", "resolver", "replay", *map(str, arguments)])
    try:
        wait_until(lambda: process.poll() is not None or has_begun(), "the replay to begin")
        assert process.poll() is None
        children = process.children()
    finally:
        process.kill()
        process.wait()
    wait_until(lambda: not any(map(_is_alive, children)), "its processes to end")


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def longer_than(path, size):
    return lambda: path.exists() and path.stat().st_size > size


def numbered(count, title="A title"):
    """Works that go round the headings, each with a label-derived subject of its own."""
    return [
        json.dumps(
            work(n, title, subjects=[subject(*HEADINGS[n % 4]), subject(None, "Concept", f"Topic {n}")])
        ).encode()
        for n in range(count)
    ]


def saved(path, documents):
    path.write_bytes(b"".join(document + b"\n" for document in documents))
    return path


def lines(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def numbers(path):
    return [int(each["state"]["sourceIdentifier"]["value"][1:]) for each in lines(path)]


def summary(out):
    return json.loads((out / "summary.json").read_bytes())


def contents(out):
    return {path.name: path.read_bytes() for path in out.iterdir()}
