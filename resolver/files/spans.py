"""Cuts a stream into spans of whole records, for other processes to parse."""

from collections.abc import Iterator
from typing import Final

from resolver.errors import InvalidInput
from resolver.files.inputs import LARGEST_RECORD, Input

SPAN: Final = 1 << 20


def read_spans(file: Input, boundary: bytes, keep: int | None = None) -> Iterator[bytes]:
    """About a megabyte at a time, cut after a boundary, or after its first `keep` bytes.

    Whatever follows the last cut comes as a span of its own.
    """
    rest, done = b"", 0
    while block := file.stream.read(SPAN):
        cut = block.rfind(boundary)
        if len(rest) + (len(block) if cut < 0 else block.find(boundary)) > LARGEST_RECORD:
            raise InvalidInput(
                f"{file.name}: byte {done:,}: the record that starts here is larger than "
                f"the limit of {LARGEST_RECORD >> 20} MB"
            )
        if cut < 0:
            rest += block
        else:
            cut += len(boundary) if keep is None else keep
            yield rest + memoryview(block)[:cut]
            rest, done = block[cut:], done + len(rest) + cut
    if rest:
        yield rest
