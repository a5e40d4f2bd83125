"""Finds the Works in one JSON value: a Work, a page of results, a hit, a MARC record or a rejection."""

import base64
import re
from typing import Final

from msgspec import Raw, json

from resolver.files.exact_json import UNREADABLE, encode, why_unreadable
from resolver.marc import ReadOptions
from resolver.replay import marc
from resolver.runs.chunk import Document
from transformers_contract.errors import InvalidRecord
from transformers_contract.marc import sierra_to_work

LIST_KEYS: Final = ("results", "hits", "docs", "entries", "works", "records")
"""Where a page lists its records: the catalogue API, a search, an mget, Sierra, and plain exports."""

STARTS_LIKE_A_WORK: Final = re.compile(
    rb'\{ ?"(?:version": ?[0-9]+, ?")?'
    rb'(?:(?:data|state)": ?\{|type": ?"(?:Visible|Invisible|Deleted|Redirected)")'
).match
"""Nothing that wraps a Work starts as transformers' Works do, so most lines need no parsing here."""

_STARTS_LIKE_MARC: Final = re.compile(rb'\s*\{\s*"(?:leader|fields)"\s*:').match
_MOST_WRAPPERS: Final = 4
_LIST: Final = re.compile(rb'"(?:%b)"\s*:\s*\[' % "|".join(LIST_KEYS).encode())
_members = json.Decoder(dict[str, Raw]).decode
_items = json.Decoder(list[Raw]).decode
_string = json.Decoder(str).decode


def opens_a_page(start: bytes) -> bool:
    return not STARTS_LIKE_A_WORK(start) and bool(_LIST.search(start))


def documents_of(text: bytes, place: str, options: ReadOptions, wrappers: int = 0) -> list[Document]:
    """What is not understood comes out as it is, for the engine to reject."""
    try:
        found = _unwrap(text, place, options, wrappers + 1) if wrappers < _MOST_WRAPPERS else None
    except (*UNREADABLE, ValueError):
        # A control character or a bad byte in one field does not make a MARC record unreadable.
        found = marc.documents_in(text, place, options, "json") or None if _STARTS_LIKE_MARC(text) else None
    return [_on_one_line(text, place)] if found is None else found


def _unwrap(text: bytes, place: str, options: ReadOptions, wrappers: int) -> list[Document] | None:
    if re.match(rb"\s*\[\s*\{", text):
        return _listed(text, place, options, wrappers) if wrappers == 1 else None
    members = _members(text)
    if "state" in members or ("id" in members and "type" in members):
        return None
    if "_source" in members:
        return documents_of(bytes(members["_source"]), place, options, wrappers)
    if "reason" in members and "original" in members:
        return _rejected(_string(members["original"]).encode(), place, options, wrappers)
    if "reason" in members and "originalBase64" in members:
        return _rejected(
            base64.b64decode(_string(members["originalBase64"]), validate=True), place, options, wrappers
        )
    if "leader" in members or members.keys() == {"fields"}:
        return marc.documents_in(text, place, options, "json") or None
    if "id" in members:
        is_bib = "bibIds" not in members and ("varFields" in members or "deleted" in members)
        return [_from_sierra(text, place, options)] if is_bib else None
    for key in filter(members.__contains__, LIST_KEYS):
        inner = bytes(members[key])
        if key == "hits" and inner.startswith(b"{"):
            inner = bytes(_members(inner).get("hits", b""))
        if inner.startswith(b"["):
            return _listed(inner, place, options, wrappers)
    return None


def _listed(array: bytes, place: str, options: ReadOptions, wrappers: int) -> list[Document]:
    return [
        document
        for number, item in enumerate(_items(array), 1)
        for document in documents_of(bytes(item), f"{place}, item {number}", options, wrappers)
    ]


def _rejected(original: bytes, place: str, options: ReadOptions, wrappers: int) -> list[Document]:
    records = [] if original.lstrip().startswith(b"{") else marc.documents_in(original, place, options)
    return records or documents_of(original, place, options, wrappers)


def _from_sierra(text: bytes, place: str, options: ReadOptions) -> Document:
    try:
        work = sierra_to_work(json.decode(text), label_derived=marc.form_of(options))
        return Document(encode(work), place, number="")
    except InvalidRecord as error:
        return Document(text, place, f"The MARC record cannot be made a Work: {error}.", number="")


def _on_one_line(text: bytes, place: str) -> Document:
    if b"\n" not in text:
        return Document(text, place)
    try:
        # This only removes white space: strings and numbers stay as they were written.
        return Document(json.format(text, indent=-1), place)
    except UNREADABLE as error:
        return Document(text, place, why_unreadable(error))
