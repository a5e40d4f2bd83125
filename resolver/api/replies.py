"""The kinds of response that the routes share."""

from typing import Any

import msgspec
from fastapi import Response


class Json(Response):
    """Writes Structs, and writes raw JSON as it is."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return msgspec.json.encode(content)
