"""Puts mended fields into their record, so far as the record can hold them."""

from collections.abc import Callable, Hashable, Mapping, Set
from dataclasses import dataclass
from datetime import datetime
from typing import Final

from resolver.identifiers import claim_of
from resolver.marc import CannotHold, Field, Record, Subfield, UnreadableField
from resolver.marc.headings import parts_of, tidy

Edits = Mapping[int, Field | None]
"""By position. None drops the field."""
_LINKS: Final = ("0", "1", "6", "9")
"""To an authority, to a thing, to the same field in another script, and to the system's own record."""


@dataclass(frozen=True)
class Stamp:
    """Who changed a record, and when."""

    agency: str
    time: datetime

    def on(self, record: Record) -> Record:
        """The record, marked as corrected. Raises CannotHold."""
        return record.edited(*self._fields_for(record)).with_status("c")

    def _fields_for(self, record: Record) -> tuple[Edits, list[Field]]:
        """The fields to replace and to add. MARC leaves out a `$d` that would repeat the one before it."""
        added = [Field("005", text=f"{self.time:%Y%m%d%H%M%S}.0")]
        if "040" not in record.tags:
            return {}, [*added, Field("040", "  ", (("d", self.agency),))]
        position = record.tags.index("040")
        try:
            source = record.field(position)
        except UnreadableField as error:
            raise CannotHold(f"--agency cannot stamp the record, since {error}") from None
        subfields = list(source.subfields)
        last = max((at for at, (code, _) in enumerate(subfields) if code == "d"), default=len(subfields) - 1)
        if subfields and (subfields[last][0], subfields[last][1].strip(" .")) == ("d", self.agency):
            return {}, added
        subfields.insert(last + 1, ("d", self.agency))
        return {position: Field("040", source.indicators, tuple(subfields))}, added


@dataclass(frozen=True)
class Editor:
    stamp: Stamp | None = None
    check: Callable[[Record], object] | None = None
    """Raises CannotHold for a record that the output could not take."""

    def edited(self, record: Record, edits: Edits) -> Record:
        """Raises CannotHold."""
        return self._finished(record.edited(edits)) if edits else record

    def _finished(self, draft: Record) -> Record:
        edited = self.stamp.on(draft) if self.stamp else draft
        if self.check:
            self.check(edited)
        return edited

    def fitted(self, record: Record, edits: Mapping[int, Field]) -> tuple[Record, dict[int, str]]:
        """The record with as many of the edits as it can hold, and the reason against each of the others."""
        draft = edited = record
        refused: dict[int, str] = {}
        groups = [list(edits)] if edits else []
        while groups:
            positions = groups.pop()
            try:
                attempt = draft.edited({at: edits[at] for at in positions})
                draft, edited = attempt, self._finished(attempt)
            except CannotHold as reason:
                if half := len(positions) // 2:
                    groups += [positions[half:], positions[:half]]
                else:
                    refused[positions[0]] = str(reason)
        return edited, refused


def duplicates(
    record: Record, edits: Mapping[int, Field], reworded: Set[int], accepted: Set[int]
) -> dict[int, int]:
    """The fields that say nothing more than another, now that some are reworded, each with that other."""
    # For each heading, the fields that have it, by their links.
    headings: dict[Hashable, dict[frozenset[Subfield], list[int]]] = {}
    for at, _, _ in record.raw_fields({record.tags[at] for at in reworded}):
        meaning, links = _content(edits.get(at) or record.field(at, strict=False))
        headings.setdefault(meaning, {}).setdefault(links, []).append(at)
    dropped: dict[int, int] = {}
    for by_links in headings.values():
        kept: list[tuple[frozenset[Subfield], int]] = []
        for links in sorted(by_links, key=len, reverse=True):
            # Of two that are alike, one that was right all along stays, or else the first.
            for at in sorted(by_links[links], key=reworded.__contains__):
                covering = (
                    other for own, other in kept if links <= own and (at in reworded or other in reworded)
                )
                if at in accepted or (other := next(covering, None)) is None:
                    kept.append((links, at))
                else:
                    dropped[at] = other
    return dropped


def _content(field: Field) -> tuple[Hashable, frozenset[Subfield]]:
    """What a field says, and its links, apart from their punctuation and an identifier's spelling.

    A relator, a `$3` or a `$5` narrows what a field says, so one without it is not the same with less.
    """
    own = {at for part in parts_of(field) for at in part.positions}
    subfields = [
        (code, claim_of(value).identity if code in ("0", "1") else tidy(value).rstrip(" .,;"))
        for code, value in field.subfields
    ]
    rest = frozenset(each for at, each in enumerate(subfields) if at not in own)
    links = frozenset(each for each in rest if each[0] in _LINKS)
    # A 650's first indicator only ranks the subject as primary or secondary.
    indicators = field.indicators[1:] if field.tag == "650" else field.indicators
    return (field.tag, indicators, tuple([subfields[at] for at in sorted(own)]), rest - links), links
