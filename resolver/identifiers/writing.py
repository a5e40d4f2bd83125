"""Writes identifiers into MARC's `$0` and `$1`."""

import re

from resolver.identifiers.identifier import Identifier
from resolver.identifiers.parsing import parse, split
from resolver.identifiers.scheme import Flaw, Scheme, Style
from resolver.identifiers.schemes import PUBLISHED_SCHEMES, is_local, scheme_named

_URI = re.compile(r"http|www\.|\.?(?:gov|org)/|info:", re.IGNORECASE)
_SOURCE_CODE = re.compile(r"\((?!uri\))(\w+)\)", re.IGNORECASE)
_REAL_WORLD_OBJECT = re.compile(r"/rwo/(agents|locations)/")


def write(identifier: Identifier, style: Style = "http") -> str:
    """An identifier as its publisher's URI, or as a number with its source code. A local one stays bare."""
    scheme = _scheme_of(identifier)
    if scheme is None:
        return identifier.value
    if style == "number":
        return f"({scheme.source}){identifier.value}"
    return style + scheme.uri(identifier).removeprefix("http")


def style_of(value: str) -> Style | None:
    """The style that a value is nearest to, damaged or not. None for a bare identifier."""
    if _URI.search(value):
        return "https" if "https" in value.lower() else "http"
    return "number" if "(" in value or ")" in value else None


def respell(identifier: Identifier, like: str) -> str:
    """An identifier in the style of the value that it replaces, without that value's damage or flaw."""
    scheme, old = _scheme_of(identifier), parse(like, PUBLISHED_SCHEMES)
    prefix, text, closing = split(like)
    if scheme and old and _scheme_of(old) is scheme and (respelled := scheme.respell(identifier, text)):
        return _with_source(prefix, scheme) + respelled + closing
    style = style_of(like)
    written = write(identifier, style) if style else identifier.value
    # A `$1` names the person or place, and not the record about it.
    if thing := _REAL_WORLD_OBJECT.search(like):
        return re.sub("/authorities/[A-Za-z]+/", thing[0], written)
    return written


def flaw_of(value: str) -> Flaw | None:
    """What wants mending in a value that `parse` reads. None if it is right as it stands, or is malformed."""
    identifier = parse(value, PUBLISHED_SCHEMES)
    if identifier is None or (scheme := _scheme_of(identifier)) is None:
        return None
    prefix, text, _ = split(value)
    if scheme.respell(identifier, text) is None:
        return Flaw.BROKEN_URI
    if scheme.has_wrong_path(identifier, text):
        return Flaw.WRONG_PATH
    return Flaw.WRONG_SOURCE if _with_source(prefix, scheme) != prefix else None


def _scheme_of(identifier: Identifier) -> Scheme | None:
    return None if is_local(identifier.scheme, identifier.value) else scheme_named(identifier.scheme)


def _with_source(prefix: str, scheme: Scheme) -> str:
    is_right = all(code.lower() == scheme.source.lower() for code in _SOURCE_CODE.findall(prefix))
    return prefix if is_right else f"({scheme.source})"
