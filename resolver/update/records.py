"""Fetches what LC now says about one identifier."""

from enum import Enum, auto
from http import HTTPStatus
from typing import Final

from msgspec.structs import replace

from resolver.authorities.readers.entries import Loss, Skipped
from resolver.authorities.reading import ReadOptions, read_pieces
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.files.inputs import unpack
from resolver.identifiers import Identifier, lc
from resolver.update.client import Answer, LcClient

# MARC comes first, as only it has a heading's uses and a place's subdivision form in the one record.
# N-Triples is left out: a copy that is cut at a line's end cannot be told from a whole one.
_FORMATS: Final = (".marcxml.xml", ".json", ".rdf")


class NoRecord(Enum):
    GONE = auto()
    """The server says that it has been removed."""
    NOT_FOUND = auto()
    UNREADABLE = auto()
    """The server gave a whole document, which does not describe it."""


async def fetch_records(client: LcClient, identifier: Identifier) -> list[Authority] | NoRecord:
    """Its record, or the record that has absorbed it and one that says so."""
    outcome = NoRecord.NOT_FOUND
    for suffix in _FORMATS:
        answer = await client.get(f"/authorities/{lc.PATHS[identifier.family]}/{identifier.value}{suffix}")
        if answer.status == HTTPStatus.GONE:
            return NoRecord.GONE
        if answer.status == HTTPStatus.NOT_FOUND:
            continue
        records = _read(answer)
        if own := [each for each in records if each.identifier == identifier]:
            return own[-1:]
        if successors := [each for each in records if identifier.value in each.former_ids]:
            replaced_by = tuple(each.id for each in successors)
            return [*successors, replace(withdrawn(identifier), replaced_by=replaced_by)]
        outcome = NoRecord.UNREADABLE
    return outcome


def withdrawn(identifier: Identifier) -> Authority:
    return Authority(identifier.scheme, identifier.value, "", deprecated=True)


def over(held: Authority | None, record: Authority) -> Authority:
    """A withdrawal that gives no label leaves the record its last one, and all else that was known."""
    if held is None or record.label:
        return record
    return replace(held, deprecated=record.deprecated, replaced_by=record.replaced_by or held.replaced_by)


def _read(answer: Answer) -> list[Authority]:
    pieces = (
        piece for file in unpack(answer.url, [answer.body]) for piece in read_pieces(file, ReadOptions())
    )
    entries = [entry for piece in pieces for entry in piece()]
    for each in entries:
        # A bulk file can spare a line that is not JSON. Here that line is the whole answer.
        if isinstance(each, Skipped) and each.loss is Loss.RECORD and each.family is None:
            raise InvalidInput(f"{answer.url}: {each.place}: {each.reason}")
    return [each for each in entries if isinstance(each, Authority)]
