"""Our table format, for local and derived vocabularies."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Final, TypeVar

from resolver.authorities.readers.entries import (
    Entry,
    Loss,
    Piece,
    ReadOptions,
    Skipped,
    batches,
    clean,
    components_by_label,
    other_labels,
    own_identifier,
    unreadable,
    with_labels,
)
from resolver.authorities.record import Authority, Component, Usage
from resolver.files import Input
from resolver.files.tables import Row, has_columns, read_rows
from resolver.identifiers import Identifier, local, mesh, parse
from transformers_contract.schemes import CONCEPT_TYPES, node_type

T = TypeVar("T")

_REQUIRED: Final = ("id", "label")
_COLUMNS: Final = (
    *_REQUIRED,
    *("type", "usage", "variants", "components", "qualifiers", "status", "replaced_by"),
)
_TYPES: Final = {spelling.lower(): name for name in CONCEPT_TYPES for spelling in (name, node_type(name))}
_USAGES: Final[dict[str, Usage]] = {"heading": "heading", "subdivision": "subdivision"}
_IS_DEPRECATED: Final = {"current": False, "active": False, "deprecated": True}


class _BadCell(Exception):
    """Its arguments are the reason and the text at fault."""


def recognises(file: Input) -> bool:
    # A JSON line can split at its commas into cells such as "id" and "label".
    return not file.head.lstrip().startswith((b'{"', b"[{")) and has_columns(file, _REQUIRED)


def missing_column(file: Input) -> str | None:
    """Of a table that has only one of the two required columns."""
    missing = [name for name in _REQUIRED if not has_columns(file, [name])]
    return missing[0] if len(missing) == 1 and not file.head.lstrip().startswith((b"{", b"[")) else None


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    for number, rows in enumerate(batches(read_rows(file, _REQUIRED, options.encoding))):
        if not number:
            yield partial(_unread_columns, list(rows[0].cells))
        yield partial(_entries, rows, options.scheme)


def _unread_columns(columns: list[str]) -> list[Entry]:
    """A misspelt column would otherwise be lost without a word."""
    reason = f"is not read, being none of {', '.join(_COLUMNS)}"
    return [Skipped("column", reason, name, Loss.COLUMN) for name in columns if name not in _COLUMNS]


def _entries(rows: list[Row], scheme: str | None) -> list[Entry]:
    return [_entry(row, scheme) for row in rows]


def _entry(row: Row, scheme: str | None) -> Entry:
    place, value = f"line {row.line}", row.cells["id"]
    if row.fault:
        return Skipped(place, row.fault, value, Loss.RECORD)
    if not value:
        return Skipped(place, "has no id", row.cells["label"])
    identifier = local(scheme, value) if scheme else own_identifier(place, value)
    if isinstance(identifier, Skipped):
        return identifier
    try:
        record = _record(identifier, row.cells, is_local=bool(scheme))
    except _BadCell as error:
        reason, text = error.args
        return Skipped(place, reason, f"{value}: {text}", Loss.RECORD, identifier.family)
    return record if record.label or record.deprecated else unreadable(place, "has no label", identifier)


def _record(identifier: Identifier, cells: dict[str, str], is_local: bool) -> Authority:
    def listed(column: str) -> list[str]:
        values = [value.strip() for value in cells[column].split("|")] if cells.get(column) else []
        return values if is_local else [value and _bare(value) for value in values]

    label = clean(cells["label"])
    components = [Component(value or None) for value in listed("components")]
    replaced_by = tuple(dict.fromkeys(filter(None, listed("replaced_by"))))
    deprecated = _choice(cells, "status", _IS_DEPRECATED)
    # With the column, an empty cell allows no qualifier. Without it, the table does not say.
    lists_qualifiers = "qualifiers" in cells and identifier.family == mesh.DESCRIPTORS
    return Authority(
        identifier.scheme,
        identifier.value,
        label,
        type=_choice(cells, "type", _TYPES),
        usage=_choice(cells, "usage", _USAGES),
        variants=other_labels(label, cells.get("variants", "").split("|")),
        components=with_labels(components, label) if components else components_by_label(label),
        qualifiers=tuple(filter(None, listed("qualifiers"))) if lists_qualifiers else None,
        deprecated=bool(replaced_by) if deprecated is None else deprecated,
        replaced_by=replaced_by,
    )


@lru_cache(maxsize=1024)
def _bare(value: str) -> str:
    identifier = parse(value)
    if identifier is None:
        raise _BadCell("lists something that is no LC or MeSH identifier", value)
    return identifier.value


def _choice(cells: dict[str, str], column: str, choices: dict[str, T]) -> T | None:
    text = cells.get(column)
    if not text:
        return None
    if text.lower() not in choices:
        raise _BadCell(f"has a {column} that is none of {', '.join(choices)}", text)
    return choices[text.lower()]
