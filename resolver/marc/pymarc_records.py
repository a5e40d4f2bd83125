"""Our fields as pymarc's, for the public functions that take a pymarc record."""

from collections.abc import Iterable

import pymarc

from resolver.marc.fields import LEADER_LENGTH, Field


def to_pymarc(leader: str, fields: Iterable[Field]) -> pymarc.Record:
    record = pymarc.Record(fields=[_to_pymarc(field) for field in fields])
    record.leader = pymarc.Leader(leader.ljust(LEADER_LENGTH)[:LEADER_LENGTH])
    return record


def from_pymarc(field: pymarc.Field) -> Field:
    if field.control_field:
        return Field(field.tag, text=field.data or "")
    indicators = (field.indicator1 or " ")[:1] + (field.indicator2 or " ")[:1]
    return Field(field.tag, indicators, tuple((code, value) for code, value in field.subfields))


def _to_pymarc(field: Field) -> pymarc.Field:
    if field.text is not None:
        return pymarc.Field(field.tag, data=field.text)
    subfields = [pymarc.Subfield(code, value) for code, value in field.subfields]
    return pymarc.Field(field.tag, pymarc.Indicators(*field.indicators), subfields)
