"""The lines that a replay writes for a Work, and its title for the report."""

import base64

from msgspec import Struct, json

from resolver.files.exact_json import UNREADABLE, encode
from resolver.runs.files import printable
from resolver.works.outcome import Outcome

_LONGEST_TITLE = 300


class _Data(Struct, gc=False):
    title: str | None = None


class _Titled(_Data, gc=False):
    """The public API's Works have their title at the top."""

    data: _Data | None = None


_titled = json.Decoder(_Titled).decode


def title_of(document: bytes) -> str:
    try:
        work = _titled(document)
    except UNREADABLE:
        return ""
    return ((work.data or work).title or "")[:_LONGEST_TITLE]


def on_one_line(document: bytes) -> bytes:
    """A message can be pretty-printed. In valid JSON a line break is never more than white space."""
    if b"\n" in document or b"\r" in document:
        return b" ".join(document.splitlines())
    return document


def joined(lines: list[bytes]) -> bytes:
    return b"\n".join([*lines, b""])


def rejection_line(outcome: Outcome, source: str, place: str) -> bytes:
    try:
        original = {"original": outcome.document.decode()}
    except UnicodeDecodeError:
        original = {"originalBase64": base64.b64encode(outcome.document).decode()}
    where = {"source": printable(source), "place": place}
    return encode({"work": outcome.work, "reason": outcome.rejection, **where, **original})
