"""A server on loopback that serves change feeds and records in the shape of LC's."""

import json
import re
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.authorities.samples import marc, marcxml

PATHS = {"n": "names", "sh": "subjects", "gf": "genreForms"}
PAGE = 3
ELSEWHERE = "http://127.0.0.1:1"
"""What every link names, as LC's name id.loc.gov. A client that follows one fails."""


def days_ago(count):
    return datetime.now(UTC).date() - timedelta(days=count)


def folder_of(value):
    return f"/authorities/{PATHS['n' if value[0] == 'n' else value[:2]]}"


class Request(NamedTuple):
    path: str
    time: float
    port: int
    agent: str


class LcServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.feeds = {f"/authorities/{each}": [] for each in PATHS.values()}
        for value in ("n79999999", "sh85999999", "gf2011999999"):  # LC's feeds go back for decades.
            self.announce(value, day=20_000)
        self.files = {}
        self.faults = {}
        """By part of a path, what to do at each coming request: a function of the handler, or None."""
        self.requests = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def publish(self, value, *fields, day=0, kind="Update", absorbs=None):
        """Makes the fields a record's content, or removes it if there are none, and tells the feed."""
        path = f"{folder_of(value)}/{value}.marcxml.xml"
        self.files.pop(path, None)
        if fields:
            numbers = f"010  $a{value}" + (f"$z{absorbs}" if absorbs else "")
            self.files[path] = marcxml(marc(numbers, *fields)).encode()
        self.announce(value, day, kind)

    def announce(self, value, day=0, kind="Update"):
        when = days_ago(day).isoformat()
        path = f"{folder_of(value)}/{value}"
        links = [{"type": "Link", "href": f"{ELSEWHERE}{path}{each}"} for each in (".json", ".marcxml.xml")]
        record = {"id": f"http://id.loc.gov{path}", "updated": when, "url": links}
        self.feeds[folder_of(value)].insert(0, {"type": kind, "published": when, "object": record})

    def content(self, path):
        if not (match := re.fullmatch(r"(.*)/activitystreams/feed/(\d+)\.json", path)):
            return self.files.get(path)
        items, number = self.feeds.get(match[1]), int(match[2])
        if items is None:
            return None
        page = {"type": "OrderedCollectionPage", "orderedItems": items[(number - 1) * PAGE : number * PAGE]}
        if len(items) > number * PAGE:
            page["next"] = f"{ELSEWHERE}{match[1]}/activitystreams/feed/{number + 1}"
        return json.dumps(page).encode()

    def asked_for(self, part):
        return [each for each in self.requests if part in each.path]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        server = self.server
        agent = self.headers["User-Agent"]
        server.requests.append(Request(self.path, time.monotonic(), self.client_address[1], agent))
        faults = next((each for part, each in server.faults.items() if part in self.path and each), [None])
        with suppress(OSError):
            (faults.pop(0) or _Handler.serve)(self)

    def serve(self):
        body = self.server.content(self.path)
        self.answer(404 if body is None else 200, body or b"")

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def handle(self):
        with suppress(OSError):
            super().handle()

    def log_message(self, *_):
        pass


def answer(status, body=b"", **headers):
    return lambda handler: handler.answer(status, body, **headers)


def cut_short(states_whole_length):
    def send(handler):
        body = handler.server.content(handler.path)
        handler.answer(200, body[:-40], Content_Length=len(body) - (0 if states_whole_length else 40))
        handler.close_connection = True

    return send


def endless(block, pause=0.0):
    def send(handler):
        handler.answer(200, Content_Length=10**12)
        while True:
            handler.wfile.write(block)
            time.sleep(pause)

    return send
