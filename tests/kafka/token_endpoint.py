"""An OAuth token endpoint on loopback. Its tokens are unsigned, which is what a broker takes by default."""

import base64
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote

CLIENT, SECRET = "the:worker", "s3cret+of/the client"


def token(seconds, now=None):
    now = now or time.time()
    parts = ({"alg": "none"}, {"sub": "worker", "iat": now - 100, "exp": now + seconds})
    return "".join(
        base64.urlsafe_b64encode(json.dumps(each).encode()).decode().rstrip("=") + "." for each in parts
    )


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.forms.append(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
        pair = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        if server.answer:
            status, body = server.answer
        elif [unquote(each) for each in pair.split(":")] != [CLIENT, SECRET]:
            status, body = 401, json.dumps({"error": "invalid_client", "error_description": pair})
        else:
            server.tokens.append(token(server.lifetime))
            status, body = 200, json.dumps({"access_token": server.tokens[-1], "expires_in": server.lifetime})
        self.send_response(status)
        self.send_header("Location", server.url)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def token_endpoint(lifetime=600):
    """Set its `answer` to a status and a body, and it gives that in place of a token."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/token"
        server.lifetime, server.answer, server.forms, server.tokens = lifetime, None, [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
