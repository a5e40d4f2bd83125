"""Reads a cataloguer's decisions from a marked-up todo.csv, however her spreadsheet saved it."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Final, NamedTuple

from msgspec.structs import replace

from resolver.authorities.holdings import Override
from resolver.engine.describe import describe
from resolver.engine.engine import on_one_generation
from resolver.errors import InvalidInput
from resolver.files import open_inputs
from resolver.files.tables import UNDECODED, is_workbook, read_rows, read_sheets
from resolver.identifiers import PUBLISHED_SCHEMES, parse_bare
from resolver.marc.headings import SHAPES
from resolver.report.csv_files import COLUMNS, RECORD_SEPARATOR, unguard
from resolver.report.deciding import InvalidDecision, LocalConcepts, decide, outcome, target
from resolver.rules.linking.link import can_hold
from resolver.rules.policy import Policy
from resolver.stores.protocol import Store
from transformers_contract.schemes import LABEL_DERIVED

_REQUIRED: Final = ("scheme", "value", "label", "decision")
_MARKS: Final = ("decision", "use", "applies_to")

# Excel writes 200600525912 as 2.00601E+11, May 1968 as May-68, and in a legacy code page Łódź as ?ód?.
_ROUNDED: Final = re.compile(r"\d[.,]\d+E\+\d\d")
_MONTH: Final = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MADE_A_DATE: Final = re.compile(rf"{_MONTH}-\d\d|\d\d?-{_MONTH}(?:-\d\d)?")
_LOST_LETTER: Final = re.compile(r"\?\?|\?[^\W\d]")
_SAVE_AGAIN: Final = "save the file as CSV UTF-8 or as .xlsx"


class MarkedRow(NamedTuple):
    place: str
    cells: dict[str, str]
    fault: str | None


def read_marked(source: str | Path, encoding: str | None = None) -> list[MarkedRow]:
    """The rows that have a mark on them, or that are too damaged to tell."""
    return list(_in_workbook(source) if is_workbook(source) else _in_text(source, encoding))


def _in_workbook(path: str | Path) -> Iterator[MarkedRow]:
    for row in read_sheets(path, _REQUIRED):
        if _is_marked(row.cells):
            cells = _unguarded(row.cells)
            converted = next((name for name in _deciding(cells) if name in row.converted), None)
            fault = _converted(converted, cells) if converted else _damage(cells, is_unicode=True)
            yield MarkedRow(f"{path}: sheet {row.sheet!r}, row {row.number}", cells, fault)


def _in_text(source: str | Path, encoding: str | None) -> Iterator[MarkedRow]:
    for file in open_inputs(source):
        # A legacy code page does no harm while the cells that decide are ASCII, as most are.
        for row in read_rows(file, _REQUIRED, encoding, strict=bool(encoding)):
            if row.fault or _is_marked(row.cells):
                cells = _unguarded(row.cells)
                is_unicode = file.marked_unicode or not (encoding or cells["label"].isascii())
                yield MarkedRow(
                    f"{file.name}: row {row.line}", cells, row.fault or _damage(cells, is_unicode)
                )


def _is_marked(cells: Mapping[str, str]) -> bool:
    return any(map(cells.get, _MARKS))


def _unguarded(cells: Mapping[str, str]) -> dict[str, str]:
    unguarded = {name: unguard(cells.get(name, "")) for name in COLUMNS}
    if unguarded["scheme"] == LABEL_DERIVED:
        unguarded["value"] = ""  # It is made from the label, and the label alone is matched.
    return unguarded


def _deciding(cells: dict[str, str]) -> list[str]:
    """The columns that the row's decision is made from."""
    names = ["scheme", "value", "label", *_MARKS, "suggestion"]
    if cells["applies_to"].lower() in ("work", "works", "record", "records"):
        names.append("source_records")
    if cells["applies_to"].lower() == "identifier" and cells["scheme"] != LABEL_DERIVED:
        names.remove("label")
    return [name for name in names if cells[name]]


def _damage(cells: dict[str, str], is_unicode: bool) -> str | None:
    if _ROUNDED.fullmatch(cells["value"]):
        return f"the spreadsheet has rounded the value to {cells['value']}: open that column as text"
    for name in _deciding(cells):
        if UNDECODED.search(cells[name]):
            shown = UNDECODED.sub("?", cells[name])
            return f"the {name} {shown!r} is in a legacy code page, which a file does not name: {_SAVE_AGAIN}"
        if _MADE_A_DATE.fullmatch(cells[name]):
            return _converted(name, cells)
        if name == "label" and not is_unicode and _LOST_LETTER.search(cells[name]):
            return f"the label {cells[name]!r} lost letters when it was saved: {_SAVE_AGAIN}"
    return None


def _converted(name: str, cells: dict[str, str]) -> str:
    return (
        f"the spreadsheet has made the {name} into {cells[name]}: format the cell as text, and type it again"
    )


def overrides_of(
    rows: list[MarkedRow], concepts: LocalConcepts | None = None
) -> tuple[dict[Override, str], list[tuple[str, str]]]:
    """Each override with the place of its row, and each bad row's place with its fault."""
    problems = []
    first: dict[object, tuple[Override, str]] = {}
    for row in rows:
        try:
            for override in _overrides(row, concepts):
                earlier, place = first.setdefault(target(override), (override, row.place))
                if outcome(earlier) != outcome(override):
                    subject = override.value or override.label
                    raise InvalidDecision(f"its decision on {subject!r} contradicts {place}")
        except InvalidDecision as error:
            problems.append((row.place, str(error)))
    return dict(first.values()), problems


def _overrides(row: MarkedRow, concepts: LocalConcepts | None) -> list[Override]:
    cells = row.cells
    action = cells["decision"].lower()
    if row.fault:
        raise InvalidDecision(row.fault)
    if not action:
        raise InvalidDecision("it is marked, but its decision is empty: write use, demote or accept")
    if not cells["scheme"]:
        raise InvalidDecision("it has no identifier to decide on")
    use = cells["use"] or (cells["suggestion"] if action == "use" else None)
    return [
        decide(cells["scheme"], cells["value"], action, use, label, work, concepts)
        for label, work in _reach(cells)
    ]


def _reach(cells: dict[str, str]) -> list[tuple[str | None, str | None]]:
    """The label and the record of each override that a row makes. None stands for any."""
    applies_to = cells["applies_to"]
    match applies_to.lower():
        case "" | "label":
            return [(cells["label"], None)]
        case "identifier":
            return [(cells["label"] if cells["scheme"] == LABEL_DERIVED else None, None)]
        case "work" | "works" | "record" | "records":
            works = _names(cells["source_records"])
            count = re.sub(r"[.,]00?$|\D", "", cells["works"])  # A spreadsheet may write 1,200 or 3.0.
            if not works or (count and len(works) < int(count[:18])):
                raise InvalidDecision("source_records does not list all its records: name them in applies_to")
        case _:
            works = [_full_name(name, _names(cells["source_records"])) for name in _names(applies_to)]
    return [(cells["label"], work) for work in works]


def _full_name(name: str, listed: list[str]) -> str:
    """A record's number will do for its name, if the row lists that record."""
    matches = [name] if "/" in name else [each for each in listed if each.partition("/")[2] == name]
    if len(matches) != 1:
        raise InvalidDecision(
            f"applies_to is {name!r}, which is not label, identifier, records or one of the row's records"
        )
    return matches[0]


def _names(cell: str) -> list[str]:
    return [name.strip() for name in cell.split(RECORD_SEPARATOR) if name.strip()]


async def read_decisions(source: str | Path, store: Store) -> list[Override]:
    """Every decision in a CSV or .xlsx file. Raises InvalidInput, naming every bad row."""
    rows = read_marked(source)
    decided, problems = overrides_of(rows)
    problems += await unknown_choices(decided, store)
    if problems:
        count = f"{len(problems):,} error{'s' * (len(problems) != 1)}"
        lines = [f"{place}: {message}" for place, message in problems]
        raise InvalidInput("\n".join([f"{count} in the decisions, so none was applied", *lines]))
    tags = {row.place: row.cells["field"] for row in rows}
    return await _kept_to_wrong_tags({each: tags[place] for each, place in decided.items()}, store)


async def _kept_to_wrong_tags(tags: Mapping[Override, str], store: Store) -> list[Override]:
    """A link chosen for a field that cannot hold it must not go to other fields with those words instead."""
    links = {
        each: identifier
        for each, tag in tags.items()
        if each.scheme == LABEL_DERIVED and tag in SHAPES
        if (identifier := parse_bare(each.use_value or "", PUBLISHED_SCHEMES))
    }
    records = (
        await on_one_generation(store, lambda current: current.get(set(links.values()))) if links else {}
    )
    wrong = {
        each
        for each, identifier in links.items()
        if (record := records.get(identifier)) and not can_hold(tags[each], record)
    }
    return [replace(each, tag=tags[each]) if each in wrong else each for each in tags]


async def unknown_choices(places: Mapping[Override, str], store: Store) -> list[tuple[str, str]]:
    """A mistyped `use` would be written into records, so the store is asked whether each one exists."""
    choices = [
        (place, f"{each.use_scheme}:{each.use_value}") for each, place in places.items() if each.use_value
    ]
    choices = list(dict.fromkeys(choices))
    answers = await describe(store, Policy(), [name for _, name in choices]) if choices else []
    return [
        (place, f"the store has no {name}")
        for (place, name), answer in zip(choices, answers, strict=True)
        if answer["status"] in ("absent", "malformed")
    ]
