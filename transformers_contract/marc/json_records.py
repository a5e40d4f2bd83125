"""MARC as JSON: MARC-in-JSON, and the bibs of Sierra's API."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Final

from resolver.marc import from_pymarc
from transformers_contract.errors import InvalidRecord
from transformers_contract.marc.fields import control_field, data_field, make_record, text_of
from transformers_contract.marc.headings import Node
from transformers_contract.marc.work import UNDATED, build_work, instant, marc_to_work

SIERRA: Final = "sierra-system-number"


def marc_json_to_work(document: Mapping[str, Any]) -> Node:
    """The Work for a parsed MARC-in-JSON record, `{"leader": …, "fields": […]}`."""
    with _expecting("MARC-in-JSON"):
        fields = []
        for entry in document["fields"]:
            for tag, content in entry.items():
                if isinstance(content, Mapping):
                    pairs = [pair for subfield in content["subfields"] for pair in subfield.items()]
                    fields.append(data_field(tag, content.get("ind1"), content.get("ind2"), pairs))
                else:
                    fields.append(control_field(tag, content))
        record = make_record(text_of(document.get("leader")), fields)
    return marc_to_work(record)


def sierra_to_work(bib: Mapping[str, Any]) -> Node:
    """The Work for a parsed Sierra bib that was fetched with `fields=varFields`."""
    with _expecting("a Sierra bib"):
        number = text_of(bib["id"]).strip()
        if not number:
            raise InvalidRecord("its id is empty")
        fields = [
            data_field(
                each["marcTag"],
                each.get("ind1"),
                each.get("ind2"),
                [(subfield["tag"], subfield.get("content")) for subfield in each["subfields"]],
            )
            for each in ([] if bib.get("deleted") is True else bib["varFields"])
            if each.get("marcTag") and each.get("subfields")
        ]
    # A suppressed bib keeps its headings, so that they can be mended before it is shown.
    hidden = "Invisible" if bib.get("suppressed") is True else "Visible"
    work_type = "Deleted" if bib.get("deleted") is True else hidden
    times = (instant(text_of(bib.get(name))) for name in ("deletedDate", "updatedDate", "createdDate"))
    modified = max(filter(None, times), default=UNDATED)
    return build_work(SIERRA, _with_check_digit(number), work_type, [*map(from_pymarc, fields)], modified)


def _with_check_digit(number: str) -> str:
    """2024172 is b20241720. The digits are weighted 2, 3, 4… from the right, and a remainder of 10 is x."""
    if not re.fullmatch(r"[0-9]+", number):
        return number
    remainder = sum(weight * int(digit) for weight, digit in enumerate(reversed(number), 2)) % 11
    return f"b{number}{'x' if remainder == 10 else remainder}"


@contextmanager
def _expecting(shape: str) -> Iterator[None]:
    try:
        yield
    except KeyError as missing:
        raise InvalidRecord(f"it is not {shape}: {missing} is missing") from None
    except (TypeError, AttributeError):
        raise InvalidRecord(f"it is not {shape}: its fields have another shape") from None
