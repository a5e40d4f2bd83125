"""Puts mended fields into their record, so far as the record can hold them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime

from resolver.identifiers import claim_of
from resolver.marc import CannotHold, Field, Record, Subfield, UnreadableField
from resolver.marc.headings import parts_of, tidy

Edits = Mapping[int, Field | None]
"""By position. None drops the field."""


@dataclass(frozen=True)
class Stamp:
    """Who changed a record, and when."""

    agency: str
    time: datetime

    def on(self, record: Record) -> tuple[Edits, list[Field]]:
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
        if not edits:
            return record
        stamped, added = self.stamp.on(record) if self.stamp else ({}, [])
        edited = record.edited({**edits, **stamped}, added)
        if self.check:
            self.check(edited)
        return edited

    def fitted(self, record: Record, edits: Edits) -> tuple[Record, dict[int, str]]:
        """The record with as many of the edits as it can hold, and the reason against each of the others."""
        try:
            return self.edited(record, edits), {}
        except CannotHold:
            pass
        edited, refused = record, {}
        made: dict[int, Field | None] = {}
        for position, field in edits.items():
            try:
                edited = self.edited(record, {**made, position: field})
                made[position] = field
            except CannotHold as reason:
                refused[position] = str(reason)
        return edited, refused


def duplicates(record: Record, edits: Mapping[int, Field], reworded: list[int]) -> dict[int, int]:
    """The fields that say nothing more than another, now that some are reworded, each with that other."""
    dropped: dict[int, int] = {}
    for position in reworded:
        field = edits[position]
        for other_at, _, _ in record.raw_fields({field.tag}):
            if other_at == position or other_at in dropped or position in dropped:
                continue
            other = edits.get(other_at) or record.field(other_at, strict=False)
            (heading, rest), (other_heading, other_rest) = _content(field), _content(other)
            if heading != other_heading or field.indicators != other.indicators:
                continue
            # Of two that are alike, one that was right all along stays, or else the first.
            if rest <= other_rest and not (
                rest == other_rest and other_at in reworded and position < other_at
            ):
                dropped[position] = other_at
            elif other_rest <= rest:
                dropped[other_at] = position
    return dropped


def _content(field: Field) -> tuple[list[Subfield], set[Subfield]]:
    """The heading's subfields and the others, apart from their punctuation and an identifier's spelling."""
    own = {at for part in parts_of(field) for at in part.positions}
    subfields = [
        (code, claim_of(value).identity if code in ("0", "1") else tidy(value).rstrip(" .,;"))
        for code, value in field.subfields
    ]
    return [subfields[at] for at in sorted(own)], {each for at, each in enumerate(subfields) if at not in own}
