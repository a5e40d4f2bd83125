"""Picks the listed findings out of findings.jsonl, most of which is routine corrections."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

from resolver.rules.codes import SEVERITIES, Code, Severity

_UNESCAPED_WORK = re.compile(rb'\{"work":"([^"\\]+)",')
_BLOCK_BYTES = 2**18
_HELD_BYTES = 64 * 2**20
_OVERHEAD_BYTES = 60


def alike(path: Path, codes: Collection[str]) -> Iterator[dict[bytes, list[str | None]]]:
    """Lines that differ only in their Work, with those Works. A name with an escape stays in its line."""
    groups: defaultdict[bytes, list[str | None]] = defaultdict(list)
    held = 0
    for lines in _lines_with(path, sorted(set(map(_mark, codes)))):
        for line in lines:
            if work := _UNESCAPED_WORK.match(line):
                works, name = groups[b"{" + line[work.end() :]], work[1].decode()
            else:
                works, name = groups[line], None
            held += _OVERHEAD_BYTES + len(name or "") + (0 if works else _OVERHEAD_BYTES * 3 + len(line))
            works.append(name)
        if held > _HELD_BYTES:
            yield groups
            groups.clear()
            held = 0
    yield groups


def _mark(code: str) -> bytes:
    """Within a label the quotation marks would be escaped, so only the field itself matches."""
    severity = SEVERITIES[Code(code)]
    return (f'"code":"{code}"' if severity is Severity.CORRECTION else f'"severity":"{severity}"').encode()


def _lines_with(path: Path, marks: Collection[bytes]) -> Iterator[list[bytes]]:
    """Searching a block for each mark is several times quicker than looking at each line."""
    with open(path, "rb") as file:
        while marks and (block := file.read(_BLOCK_BYTES) + file.readline()):
            for mark in marks:
                lines, end = [], 0
                while (found := block.find(mark, end)) >= 0:
                    end = block.find(b"\n", found) + 1 or len(block)
                    lines.append(block[block.rfind(b"\n", 0, found) + 1 : end])
                yield lines
