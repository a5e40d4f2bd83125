"""As much of XML as MARCXML needs, read by pattern.

A parser would stop the whole file at one control character or stray `&`, and could not say which bytes a
field has. Prefixes are ignored, no DTD is read, and no entity that a document declares is expanded.
"""

import re
from collections.abc import Iterator
from html.entities import html5
from typing import Final

from resolver.marc.fields import UnreadableField
from resolver.marc.formats.text import Bounds, as_references

PREFIX: Final = rb"(?:[A-Za-z_][\w.-]*+:)?"
ATTRIBUTES: Final = rb"""(?![\w.:-])(?>[^<>"'/]++|"[^"<]*+"|'[^'<]*+'|["']|/(?!>))*+"""
# Each gives up where another opens, so that many unclosed ones do not each search to the end.
COMMENT: Final = rb"<!--(?>[^<-]++|-(?!->)|<(?!!--))*+-->"
CDATA: Final = rb"<!\[CDATA\[(?>[^<\]]++|\](?!\]>)|<(?!!\[CDATA\[))*+\]\]>"

_RECORD_TAG: Final = re.compile(rb"<(?:(!--|!\[CDATA\[)|(/?)%brecord%b(/?)>)" % (PREFIX, ATTRIBUTES))
_FIELD_TAG: Final = re.compile(rb"<%b(?:leader|controlfield|datafield)\b" % PREFIX)
_FIELD_OR_COMMENT: Final = re.compile(_FIELD_TAG.pattern + b"|" + COMMENT)
_ATTRIBUTE: Final = re.compile(rb"""([\w.:-]++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)')""")
_MARKUP: Final = re.compile(
    rf"({CDATA.decode()})|{COMMENT.decode()}|<\?[^<>]*+>"
    r"|(</?[A-Za-z][\w.:-]*+(?:\s++[\w:]++=[^<>]*+)?\s*+/?>)|&(#?\w{1,32});"
)
_NOT_XML: Final = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPES: Final = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_LONGEST_COMMENT: Final = 4 << 20


def find_records(data: bytes, is_last: bool) -> list[Bounds]:
    """The innermost `record` elements. OAI-PMH and SRU wrap a `record` of their own round the MARC one."""
    bounds: list[Bounds] = []
    opened: int | None = None
    closed = 0
    for tag in _record_tags(data, is_last):
        is_end, is_empty = tag[2], tag[3]
        if is_end and opened is not None:
            bounds.append((opened, tag.end()))
        elif opened is not None and _FIELD_TAG.search(data, opened, tag.start()):
            bounds.append((opened, tag.start()))  # It has lost its end tag.
        elif opened is None and (start := _loose_field(data, closed, tag.start())) is not None:
            bounds.append((start, tag.end() if is_end else tag.start()))
        if is_empty and not is_end:
            bounds.append(tag.span())
        opened, closed = None if is_end or is_empty else tag.start(), tag.end()
    if is_last and (start := _loose_field(data, closed, len(data)) if opened is None else opened) is not None:
        bounds.append((start, len(data)))
    return bounds


def _loose_field(data: bytes, start: int, end: int) -> int | None:
    """Where the fields start of a record that has lost its start tag."""
    found = (each.start() for each in _FIELD_OR_COMMENT.finditer(data, start, end) if each[0][1:2] != b"!")
    return next(found, None)


def _record_tags(data: bytes, is_last: bool) -> Iterator[re.Match[bytes]]:
    at = 0
    unclosed = set()
    while tag := _RECORD_TAG.search(data, at):
        at = tag.end()
        if not tag[1]:
            yield tag
        elif tag[1] not in unclosed:
            end = data.find(b"-->" if tag[1] == b"!--" else b"]]>", at)
            if end >= 0:
                at = end
            elif not is_last and len(data) - at < _LONGEST_COMMENT:
                return
            else:
                unclosed.add(tag[1])


def attributes_of(tag: bytes) -> dict[bytes, bytes]:
    return {name: double or single for name, double, single in _ATTRIBUTE.findall(tag)}


def unescaped(text: str, errors: str = "strict") -> str:
    """An element's text. HTML's entities are known, and a `&` or `<` that starts nothing is itself."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "&" not in text and "<" not in text:
        return text
    has_elements = "</" in text or "/>" in text

    def meaning(found: re.Match[str]) -> str:
        if found[2] and not has_elements:
            return found[2]  # With no end tag it is a cataloguer's angle brackets: Paris <France>.
        if not found[3]:
            return (found[1] or "").removeprefix("<![CDATA[").removesuffix("]]>")
        if (character := _entity(found[3])) is None and errors == "strict":
            raise UnreadableField(f"has the entity {found[0]} whose meaning is not known")
        return character or found[0]

    return _MARKUP.sub(meaning, text)


def _entity(name: str) -> str | None:
    if not (number := re.fullmatch("#(?:[xX]([0-9A-Fa-f]+)|([0-9]+))", name)):
        return html5.get(f"{name};")
    point = int(number[1], 16) if number[1] else int(number[2])
    return chr(point) if point <= 0x10FFFF and not 0xD800 <= point <= 0xDFFF else None


def escaped(text: str) -> str:
    return as_references(text, _NOT_XML).translate(_ESCAPES)


def quoted(text: str) -> str:
    return '"' + escaped(text).replace('"', "&quot;") + '"'
