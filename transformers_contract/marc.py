"""The reference transformer: a MARC 21 bibliographic record's headings, as a Work.

It takes pymarc's records, MARC-in-JSON, and the bibs of Sierra's API.
"""

import hashlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, Final

import pymarc

from resolver.marc import Field, Kind, ReadOptions, UnreadableRecord, from_pymarc, to_pymarc
from resolver.marc.fields import kind_of
from resolver.marc.formats.marcjson import field_of, fields_of
from resolver.marc.headings import is_in_english, is_unimarc
from transformers_contract import headings
from transformers_contract.errors import InvalidRecord
from transformers_contract.headings import Node, source_identifier
from transformers_contract.schemes import Form, require_form

CONTROL_NUMBER: Final = "marc-control-number"
DIGEST: Final = "marc-digest"
UNDATED: Final = "1970-01-01T00:00:00Z"
"""The time of a record that states none. The clock's would make each replay's Works differ."""

_NOT_BIBLIOGRAPHIC: Final = {
    Kind.AUTHORITY: "an authority record",
    Kind.HOLDINGS: "a holdings record",
    Kind.CLASSIFICATION: "a classification record",
    Kind.COMMUNITY: "a community information record",
}
_NUMBER_FIELDS: Final = ReadOptions().number_fields()
SIERRA: Final = "sierra-system-number"


def marc_to_work(record: pymarc.Record, *, label_derived: Form = "label") -> Node:
    """The Work for a pymarc record, named by its control number."""
    return fields_to_work(str(record.leader), list(map(from_pymarc, record.fields)), form=label_derived)


def fields_to_work(
    leader: str, fields: Sequence[Field], number: str | None = None, form: Form = "label"
) -> Node:
    """The same for fields that the resolver has read. `number` names it in place of its control number."""
    if kind := _NOT_BIBLIOGRAPHIC.get(kind_of(leader)):
        raise InvalidRecord(f"it is {kind} (Leader/06 is {leader[6]}), not a bibliographic one")
    if not fields:
        raise InvalidRecord("it has no fields")
    if is_unimarc([field.tag for field in fields]):
        raise InvalidRecord("it is UNIMARC (its title is in 200), not MARC 21")
    scheme, value = (CONTROL_NUMBER, number) if number else _name(fields)
    stamp = next((field.text for field in fields if field.tag == "005"), None) or ""
    modified = instant(f"{stamp[:8]}T{stamp[8:14]}") or UNDATED
    return build_work(scheme, value, "Deleted" if leader[5:6] == "d" else "Visible", fields, modified, form)


def build_work(
    scheme: str, value: str, work_type: str, fields: Sequence[Field], modified: str, form: Form
) -> Node:
    require_form(form)
    state = {
        "sourceIdentifier": source_identifier(scheme, "Work", value),
        "sourceModifiedTime": modified,
        "modifiedTime": modified,
    }
    if work_type == "Deleted":
        reason = {"type": "DeletedFromSource", "info": "The record is marked as deleted"}
        return {"version": 1, "type": work_type, "state": state, "deletedReason": reason}
    title = next((field for field in fields if field.tag == "245"), None)
    data: Node = {
        "title": " ".join(title.values("abcnp")) if title else None,
        "subjects": _each(headings.subject, fields, headings.SUBJECTS, form),
        "genres": _each(headings.genre, fields, headings.GENRES, form),
        "contributors": _contributors(fields, form),
    }
    if not all(is_in_english(field) for field in fields if field.tag == "040"):
        for node in (*data["subjects"], *(each["agent"] for each in data["contributors"])):
            node[headings.FOREIGN] = True
    work = {"version": 1, "type": work_type, "data": data, "state": state}
    if work_type == "Invisible":
        # Wellcome's list of reasons is closed, and has none for suppression.
        work["invisibilityReasons"] = [{"type": "UnableToTransform", "message": "The record is suppressed"}]
    return work


def instant(text: str) -> str | None:
    """An ISO 8601 date or time as a Work writes it. One that names no zone is taken to be in UTC."""
    try:
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=None).isoformat(timespec="seconds") + "Z"


def _name(fields: Sequence[Field]) -> tuple[str, str]:
    if number := next(filter(None, _numbers(fields)), None):
        return CONTROL_NUMBER, number
    content = "\n".join(map(str, to_pymarc("", fields).fields)).encode(errors="replace")
    return DIGEST, hashlib.sha256(content).hexdigest()[:20]


def _numbers(fields: Sequence[Field]) -> Iterator[str]:
    for tag, code in _NUMBER_FIELDS:
        for field in fields:
            if field.tag == tag:
                yield ((field.get(code) if code else field.text) or "").strip()


def _each(
    transform: Callable[[Field, Form], Node | None],
    fields: Sequence[Field],
    tags: Collection[str],
    form: Form,
) -> list[Node]:
    return [node for field in fields if field.tag in tags and (node := transform(field, form))]


def _contributors(fields: Sequence[Field], form: Form) -> list[Node]:
    """Main entries, then the added entries that do not merely repeat one."""
    everyone = _each(headings.contributor, fields, headings.CONTRIBUTORS, form)
    main = [each for each in everyone if each["primary"]]
    repeats = [_without_tag(each) for each in main]
    return main + [each for each in everyone if not each["primary"] and _without_tag(each) not in repeats]


def _without_tag(contributor: Node) -> tuple[Node, list[Node]]:
    return contributor["agent"] | {"marcTag": None, "marcVocabulary": None}, contributor["roles"]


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
