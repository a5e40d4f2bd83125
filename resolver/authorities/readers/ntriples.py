"""N-Triples: LC's bulk file of `# BEGIN` … `# END` blocks, or any other graph of LC's or FAST's."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Final

from pyoxigraph import RdfFormat

from resolver.authorities.readers.entries import Piece, ReadOptions, RecordOrSkip, as_pieces, unreadable
from resolver.authorities.readers.lc_triples import PROPERTIES, named_entry, own_entries
from resolver.authorities.readers.triples import parse_triples, read_ntriples
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import read_spans
from resolver.identifiers import parse

_TRIPLE: Final = re.compile(rb"^[ \t]*(<[^>\s]+>|_:\S+)[ \t]+<http[^>\s]+>[ \t]", re.MULTILINE)
_BEGIN: Final = re.compile(rb"^# BEGIN\b", re.MULTILINE)
_END: Final = re.compile(rb"^# END\b.*", re.MULTILINE)
_STATEMENT: Final = re.compile(rb"^[ \t]*[^#\s]", re.MULTILINE)


def recognises(file: Input) -> bool:
    return bool(_TRIPLE.search(file.head))


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    if not _BEGIN.search(file.head):
        yield from as_pieces(own_entries(read_ntriples(file, PROPERTIES)))
        return
    line, span = 1, b""
    for span in read_spans(file, b"\n# BEGIN", keep=1):
        yield partial(_entries, span, line)
        line += span.count(b"\n")
    if not _END.search(_BEGIN.split(span)[-1]):
        raise InvalidInput(f"{file.name}: line {line}: the file is cut short: its last block has no # END")


def _entries(span: bytes, line: int) -> list[RecordOrSkip]:
    entries: list[RecordOrSkip] = []
    for index, block in enumerate(_BEGIN.split(span)):
        place, outside = f"line {line}", block
        if index:
            name, _, rest = block.partition(b"\n")
            body, *after = _END.split(rest, maxsplit=1)
            entries += _block(place, name.decode(errors="replace").strip(), body, ended=bool(after))
            outside = b"".join(after)
        if _STATEMENT.search(outside):
            entries.append(unreadable(place, "has triples outside any # BEGIN … # END block"))
        line += block.count(b"\n")
    return entries


def _block(place: str, name: str, body: bytes, ended: bool) -> list[RecordOrSkip]:
    if not ended:
        # The next block's BEGIN may have been lost with this one's END, so the family is not known.
        return [unreadable(place, "is a block with no # END")]
    try:
        triples = list(parse_triples(body, RdfFormat.N_TRIPLES, PROPERTIES))
    except SyntaxError:
        return [unreadable(place, "is not valid N-Triples", parse(name.rpartition("/")[2]))]
    if name:
        return [named_entry(place, name, triples)]
    return list(own_entries(triples, place)) or [unreadable(place, "is a block with no record")]
