"""Builds pymarc records from the loose values that MARC's serialisations hold."""

import re
from typing import Any, Final

from pymarc import Field, Indicators, Leader, Record, Subfield

from transformers_contract.errors import InvalidRecord

_LEADER_LENGTH: Final = 24


def make_record(leader: str, fields: list[Field]) -> Record:
    record = Record(fields=fields)
    record.leader = Leader(leader.ljust(_LEADER_LENGTH)[:_LEADER_LENGTH])
    return record


def control_field(tag: Any, content: Any) -> Field:
    field = Field(_tag(tag), data=text_of(content))
    if not field.control_field and field.tag[:1] in "167":
        raise InvalidRecord(f"its {field.tag} has text in place of subfields")
    return field


def data_field(tag: Any, first: Any, second: Any, subfields: list[tuple[Any, Any]]) -> Field:
    indicators = Indicators(_indicator(first), _indicator(second))
    return Field(
        _tag(tag), indicators, [Subfield(text_of(code), text_of(value)) for code, value in subfields]
    )


def _tag(value: Any) -> str:
    tag = text_of(value).strip()
    if not re.fullmatch(r"[ -~]{1,8}", tag):
        raise InvalidRecord("one of its fields has no readable tag")
    return tag


def _indicator(value: Any) -> str:
    """Editors write a blank as `#`, `\\` or `_`."""
    return text_of(value).strip(" #\\_") or " "


def text_of(value: Any) -> str:
    return "" if value is None else str(value)
