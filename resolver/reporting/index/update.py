"""Reads a message of the findings topic."""

import hashlib
from collections import Counter, defaultdict

import msgspec
from msgspec import Struct

from resolver.errors import InvalidInput
from resolver.reporting.index.protocol import Entry, Update, words
from resolver.reporting.todo import LONGEST_KEY, Finding
from resolver.reporting.wording import SECTIONS, Section


class _Message(Struct):
    findings: list[Finding]
    work: str | None = None


_decode = msgspec.json.Decoder(_Message).decode


def read_update(key: bytes | None, value: bytes | None, milliseconds: int) -> Update:
    try:
        message = _Message([]) if value is None else _decode(value)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InvalidInput(f"not a findings message: {error}") from None

    work = message.work[:LONGEST_KEY] if message.work else None
    counts: Counter[tuple[str, str]] = Counter()
    tasks: defaultdict[str, dict[str, Finding]] = defaultdict(dict)
    for finding in message.findings:
        if finding.code in SECTIONS:
            finding.work = work
            counts[finding.code, finding.identifier[0]] += 1
            if SECTIONS[finding.code] is not Section.CORRECTIONS:
                tasks[finding.task].setdefault(finding.heading, finding)

    entries = [entry for headings in tasks.values() for entry in _entries(list(headings.values()))]
    # A key can be any bytes, and longer than an `_id` may be.
    digest = hashlib.blake2b(key or (work or "").encode() or value or b"", digest_size=16).hexdigest()
    return Update(digest, work, max(0, milliseconds), counts, entries)


def _entries(findings: list[Finding]) -> list[Entry]:
    first = findings[0]
    labels = [label for each in findings for label in (each.label or each.message, each.authority_label)]
    texts = filter(None, (first.identifier[1], first.work, *labels))
    text = "".join(" " + word for word in dict.fromkeys(words(" ".join(texts))))
    return [Entry(finding, finding is first, text) for finding in findings]
