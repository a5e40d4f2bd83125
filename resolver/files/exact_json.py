"""JSON that keeps its numbers as they were written: `1.10`, `1e400` and thirty-digit integers all survive."""

from msgspec import DecodeError, Raw, json

decode = json.Decoder(float_hook=Raw).decode
encode = json.Encoder().encode

UNREADABLE = (DecodeError, UnicodeDecodeError, RecursionError)


def why_unreadable(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "The document is nested too deeply: the limit is about 900 levels."
    if isinstance(error, UnicodeDecodeError):
        return "The document is not JSON: it is not UTF-8."
    return f"The document is not JSON: {error}."


def on_one_line(document: bytes) -> bytes:
    """A message can be pretty-printed. In valid JSON a line break is never more than white space."""
    if b"\n" in document or b"\r" in document:
        return b" ".join(document.splitlines())
    return document
