"""MARC as JSON: MARC-in-JSON, and the bibs of Sierra's API."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Final

from resolver.marc import UnreadableRecord
from resolver.marc.formats.json_record import field_of
from resolver.marc.formats.marcjson import fields_of
from transformers_contract.errors import InvalidRecord
from transformers_contract.label_derived import Form
from transformers_contract.marc.headings import Node
from transformers_contract.marc.work import UNDATED, build_work, fields_to_work, instant

SIERRA: Final = "sierra-system-number"


def marc_json_to_work(document: Mapping[str, Any], *, label_derived: Form = "label") -> Node:
    """The Work for a parsed MARC-in-JSON record, `{"leader": …, "fields": […]}`."""
    with _expecting("MARC-in-JSON"):
        leader, fields = fields_of(document)
    if flat := next((each.tag for each in fields if each.text is not None and each.tag[0] in "167"), None):
        raise InvalidRecord(f"its {flat} has text in place of subfields")
    return fields_to_work(leader, fields, form=label_derived)


def sierra_to_work(bib: Mapping[str, Any], *, label_derived: Form = "label") -> Node:
    """The Work for a parsed Sierra bib that was fetched with `fields=varFields`."""
    with _expecting("a Sierra bib"):
        number = "" if bib["id"] is None else str(bib["id"]).strip()
        if not number:
            raise InvalidRecord("its id is empty")
        fields = [
            field_of(
                each["marcTag"],
                {**each, "subfields": [{part["tag"]: part.get("content")} for part in each["subfields"]]},
            )
            for each in ([] if bib.get("deleted") is True else bib["varFields"])
            if each.get("marcTag") and each.get("subfields")
        ]
    # A suppressed bib keeps its headings, so that they can be mended before it is shown.
    hidden = "Invisible" if bib.get("suppressed") is True else "Visible"
    work_type = "Deleted" if bib.get("deleted") is True else hidden
    times = (instant(str(bib.get(name))) for name in ("deletedDate", "updatedDate", "createdDate"))
    modified = max(filter(None, times), default=UNDATED)
    return build_work(SIERRA, _with_check_digit(number), work_type, fields, modified, label_derived)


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
    except UnreadableRecord as error:
        raise InvalidRecord(str(error)) from None
    except KeyError as missing:
        raise InvalidRecord(f"it is not {shape}: {missing} is missing") from None
    except (TypeError, AttributeError):
        raise InvalidRecord(f"it is not {shape}: its fields have another shape") from None
