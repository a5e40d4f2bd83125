"""The form of a message on the rejected topic, and the way back to the original."""

import re
from typing import Final

from msgspec.structs import replace

from resolver.errors import KafkaUnavailable
from resolver.kafka.message import Headers, Message

REASON: Final = "resolver-reason"
SOURCE: Final = ("resolver-source-topic", "resolver-source-partition", "resolver-source-offset")
PART: Final = "resolver-part"
"""`START-END/TOTAL`, in bytes of the original value. The end is exclusive."""
OMITTED: Final = "resolver-omitted"
_ADDED = {REASON, *SOURCE, PART, OMITTED}
_LONGEST_REASON = 500
_SMALLEST_PART = 64
_PART = re.compile(rb"(\d{1,12})-(\d{1,12})/(\d{1,12})")


def rejection(original: Message, reason: str, topic: str, partition: int, offset: int) -> Message:
    values = (reason[:_LONGEST_REASON], topic, str(partition), str(offset))
    added = [
        (name, text.encode(errors="replace")) for name, text in zip((REASON, *SOURCE), values, strict=True)
    ]
    return replace(original, headers=[*own_headers(original.headers), *added])


def own_headers(headers: Headers) -> Headers:
    """Those that a rejection did not add."""
    return [header for header in headers if header[0] not in _ADDED]


def in_parts(message: Message) -> list[Message]:
    """A rejection that is too large for its topic, made smaller with no byte of its value lost."""
    value = message.value or b""
    added = [header for header in message.headers if header[0] in _ADDED]
    own = replace(message, headers=own_headers(message.headers)).wrapping()
    if own > max(len(value), _LONGEST_REASON):
        # Cutting the value cannot help. The source headers say where the rest is.
        return [replace(message, key=None, headers=[*added, (OMITTED, b"key,headers")])]
    if len(value) < _SMALLEST_PART:
        raise KafkaUnavailable("the rejected topic refuses even a small message: raise its max.message.bytes")

    start, _, total = _part_of(message) or (0, 0, len(value))
    headers = [header for header in message.headers if header[0] != PART]
    middle = len(value) // 2
    return [
        replace(message, value=part, headers=[*headers, (PART, b"%d-%d/%d" % (at, at + len(part), total))])
        for at, part in ((start, value[:middle]), (start + middle, value[middle:]))
    ]


def _part_of(message: Message) -> tuple[int, int, int] | None:
    found = _PART.fullmatch(dict(message.headers).get(PART) or b"")
    return (int(found[1]), int(found[2]), int(found[3])) if found else None


class Joiner:
    """Gives back the originals of one partition's messages."""

    def __init__(self) -> None:
        self._begun: dict[tuple[bytes | None, ...], tuple[Message, bytearray]] = {}

    def original(self, message: Message) -> Message | None:
        """None for a part that is not the last. Parts repeat if their worker was stopped as it sent them."""
        if not message.headers:
            return message
        whole = replace(message, headers=own_headers(message.headers))
        source = tuple(map(dict(message.headers).get, SOURCE))
        _, gathered = self._begun.pop(source, (whole, bytearray()))
        start, end, total = _part_of(message) or (None, 0, 0)
        # A part whose beginning is outside the range being read will be rejected, and so kept.
        if start is None or start > len(gathered):
            return whole
        gathered[start:end] = message.value or b""
        if end == total:
            return replace(whole, value=bytes(gathered))
        self._begun[source] = whole, gathered
        return None

    def is_between_messages(self) -> bool:
        return not self._begun

    def unfinished(self) -> list[Message]:
        """As much as was read of those whose last part was not."""
        return [replace(message, value=bytes(gathered)) for message, gathered in self._begun.values()]
