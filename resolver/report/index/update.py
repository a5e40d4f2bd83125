"""Reads a message of the findings topic."""

import hashlib
from collections import Counter, defaultdict

import msgspec
from msgspec import Struct

from resolver.errors import InvalidInput
from resolver.report.index.protocol import Entry, Update, words
from resolver.report.todo import LONGEST_KEY, Finding, source_of
from resolver.report.wording import LISTED, SECTIONS


class _Message(Struct):
    findings: list[Finding]
    work: str | None = None
    omitted: int = 0
    """Findings that the worker left out, to fit the topic."""


_decode = msgspec.json.Decoder(_Message).decode


def read_update(key: bytes | None, value: bytes | None, milliseconds: int) -> Update:
    try:
        message = _Message([]) if value is None else _decode(value)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InvalidInput(f"not a findings message: {error}") from None
    if message.omitted and not message.findings:
        raise InvalidInput(
            "all its findings were too large for the topic, so the Work is not known to be mended"
        )

    work = message.work[:LONGEST_KEY] if message.work else None
    counts: Counter[tuple[str, str]] = Counter()
    tasks: defaultdict[str, dict[str, Finding]] = defaultdict(dict)
    for finding in message.findings:
        if finding.code in SECTIONS:
            finding.work = work
            counts[finding.code, _scheme(finding)] += 1
            if finding.code in LISTED:
                tasks[finding.task].setdefault(finding.heading, finding)

    entries = [entry for headings in tasks.values() for entry in _entries(list(headings.values()))]
    # A key can be any bytes, and longer than an `_id` may be.
    digest = hashlib.blake2b(key or (work or "").encode() or value or b"", digest_size=16).hexdigest()
    return Update(digest, work, max(0, milliseconds), counts, entries, _text((work or "").partition("/")[2]))


def _scheme(finding: Finding) -> str:
    """As in a report, a routine correction is counted under the scheme that it ends in."""
    if finding.code in LISTED or not finding.after:
        return finding.identifier[0]
    return (finding.after.scheme or "")[:LONGEST_KEY]


def _text(text: str) -> str:
    return "".join(" " + word for word in dict.fromkeys(words(text)))


def _entries(findings: list[Finding]) -> list[Entry]:
    first = findings[0]
    labels = [label for each in findings for label in (each.label or each.message, each.authority_label)]
    texts = filter(None, (first.identifier[1], source_of(first.work), *labels))
    text = _text(" ".join(texts))
    return [Entry(finding, finding is first, text) for finding in findings]
