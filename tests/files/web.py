"""A web server on loopback that serves files as a download site does, and can break off."""

import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Site(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        self.breaks = []
        """For each coming request: the bytes to send before hanging up, or an error's status as text."""
        self.requests = []
        self.modified = None
        self.ranges = self.etags = self.lengths = True

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        site.requests.append(self.headers)
        body = site.files.get(self.path)
        fault = site.breaks.pop(0) if site.breaks else None
        if body is None or isinstance(fault, str):
            self.send_error(int(fault or 404))
            return
        etag = f'"{zlib.crc32(body)}"'
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        start = int(wanted[1]) if wanted and site.ranges and self.headers.get("If-Range", etag) == etag else 0
        self.send_response(206 if start else 200)
        if site.lengths:
            self.send_header("Content-Length", str(len(body) - start))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        if site.etags:
            self.send_header("ETag", etag)
        if site.modified:
            self.send_header("Last-Modified", site.modified)
        self.end_headers()
        self.wfile.write(body[start:][:fault])

    def log_message(self, *_):
        pass
