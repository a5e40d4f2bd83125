"""What the serialisations that are text share: records and fields are stretches of it, found by pattern."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Final

from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import LARGEST_RECORD, SPAN
from resolver.marc.record import FieldBytes, Record
from resolver.marc.span import Cut, Span

Bounds = tuple[int, int]
Find = Callable[[bytes, bool], list[Bounds]]
"""The whole records in some bytes, given whether the file ends there."""

BLANK: Final = b" \t\r\n\0\x1a"
BYTE_ORDER_MARK: Final = rb"(?:\xef\xbb\xbf)"
"""As a pattern. Files that were joined end to end keep theirs."""

_CONTROL_CHARACTER: Final = re.compile("[\0-\x1f]")


def cut_text(file: Input, find: Find, declared: str | None = None, namespaces: bytes = b"") -> Iterator[Cut]:
    data, first, line = file.stream.read(SPAN), 1, 1
    while data:
        more = file.stream.read(SPAN)
        bounds = find(data, not more)
        end = len(data) if not more else bounds[-1][1] if bounds else 0
        if end:
            yield Cut(data[:end], first, line, bounds, declared, namespaces)
            first, line = first + len(bounds), line + data.count(b"\n", 0, end)
        elif len(data) > LARGEST_RECORD:
            raise InvalidInput(
                f"{file.name}: line {line}: the record that starts here is larger than "
                f"the limit of {LARGEST_RECORD >> 20} MB"
            )
        data = data[end:] + more


def gaps_in(cut: Cut) -> bytes:
    """All that stands between and around its records."""
    edges = [0, *chain.from_iterable(cut.bounds), len(cut.data)]
    return b"".join(cut.data[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))


def read_text(span: Span, kind: type[Record], with_lines: bool = True) -> tuple[list[Record], bytes]:
    data, line, done = span.cut.data, span.cut.line, 0
    context = span.context(lambda: (data[start:end] for start, end in span.cut.bounds))
    records = []
    for ordinal, (start, end) in enumerate(span.cut.bounds, span.cut.first):
        line += data.count(b"\n", done, start)
        place = f"record {ordinal}, line {line}" if with_lines else f"record {ordinal}"
        records.append(kind(data[start:end], span.earlier + ordinal, place, context, data[done:start]))
        line, done = line + data.count(b"\n", start, end), end
    return records, data[done:]


def as_references(text: str, unwritable: re.Pattern[str] = _CONTROL_CHARACTER) -> str:
    """MARC's own way to keep a character that a file cannot hold: `&#x000B;` as plain text."""
    return unwritable.sub(lambda found: f"&#x{ord(found[0]):04X};", text)


class TextRecord(Record):
    """An edit replaces the stretches of the changed fields, and copies the rest."""

    _bounds: Sequence[Bounds] = ()
    """Of each field."""

    def _source(self) -> bytes:
        """The text that `_bounds` refers to."""
        return self.raw

    @abstractmethod
    def _separator(self) -> bytes:
        """What goes before a new field."""

    def _assemble(self, entries: list[FieldBytes]) -> bytes:
        text, bounds = self._source(), self._bounds
        gaps = {at: text[bounds[at - 1][1] : bounds[at][0]] for at in range(1, len(bounds))}
        pieces = [text[: bounds[0][0]]]
        for count, (position, _, content) in enumerate(entries):
            if count:
                pieces.append(gaps.pop(position) if position else self._separator())
            pieces.append(content)
        # What stood before a dropped field may be more than white space: a comment, or the leader.
        pieces += (gap.rstrip(BLANK) for gap in gaps.values() if gap.strip(BLANK + b","))
        return b"".join(pieces) + text[bounds[-1][1] :]
