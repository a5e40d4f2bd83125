"""Builds the Work round a record's headings."""

import hashlib
from collections.abc import Callable, Iterable
from typing import Final

from pymarc import Field, Record

from transformers_contract.errors import InvalidRecord
from transformers_contract.marc import headings
from transformers_contract.marc.headings import Node, source_identifier

CONTROL_NUMBER: Final = "marc-control-number"
DIGEST: Final = "marc-digest"

_NOT_BIBLIOGRAPHIC: Final = {
    "z": "an authority record",
    **dict.fromkeys("uvxy", "a holdings record"),
    "w": "a classification record",
    "q": "a community information record",
}
# Sierra and Koha export their own record numbers in 907 and 999.
_IN_PLACE_OF_001: Final = (("907", "a"), ("999", "c"), ("035", "a"), ("010", "a"))


def marc_to_work(record: Record) -> Node:
    """The Work for a pymarc record, named by its control number."""
    leader = str(record.leader)
    if kind := _NOT_BIBLIOGRAPHIC.get(leader[6:7]):
        raise InvalidRecord(f"it is {kind} (Leader/06 is {leader[6]}), not a bibliographic one")
    if not record.fields:
        raise InvalidRecord("it has no fields")
    if "200" in record and "245" not in record:
        raise InvalidRecord("it is UNIMARC (its title is in 200), not MARC 21")
    scheme, value = _name(record)
    return build_work(scheme, value, "Deleted" if leader[5:6] == "d" else "Visible", record)


def build_work(scheme: str, value: str, work_type: str, record: Record) -> Node:
    state = {"sourceIdentifier": source_identifier(scheme, "Work", value)}
    if work_type == "Deleted":
        return {"version": 1, "type": work_type, "state": state}
    titles = record.get_fields("245")
    data = {
        "title": " ".join(titles[0].get_subfields(*"abcnp")) if titles else None,
        "subjects": _each(headings.subject, record, headings.SUBJECTS),
        "genres": _each(headings.genre, record, headings.GENRES),
        "contributors": _contributors(record),
    }
    return {"version": 1, "type": work_type, "data": data, "state": state}


def _name(record: Record) -> tuple[str, str]:
    numbers = [field.data for field in record.get_fields("001")]
    numbers += (field.get(code) for tag, code in _IN_PLACE_OF_001 for field in record.get_fields(tag))
    for number in numbers:
        if number and number.strip():
            return CONTROL_NUMBER, number.strip()
    content = "\n".join(map(str, record.fields)).encode(errors="replace")
    return DIGEST, hashlib.sha256(content).hexdigest()[:20]


def _each(transform: Callable[[Field], Node | None], record: Record, tags: Iterable[str]) -> list[Node]:
    return [node for field in record.get_fields(*tags) if (node := transform(field))]


def _contributors(record: Record) -> list[Node]:
    """Main entries, then the added entries that do not merely repeat one."""
    everyone = _each(headings.contributor, record, headings.CONTRIBUTORS)
    main = [each for each in everyone if each["primary"]]
    repeats = [_without_tag(each) for each in main]
    return main + [each for each in everyone if not each["primary"] and _without_tag(each) not in repeats]


def _without_tag(contributor: Node) -> tuple[Node, list[Node]]:
    return contributor["agent"] | {"marcTag": None}, contributor["roles"]
