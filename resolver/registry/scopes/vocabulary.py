"""Reads a local vocabulary: the authority table's columns, and `broader`."""

from typing import Final

from resolver.files import Input
from resolver.files.tables import read_rows
from resolver.registry.errors import InvalidRequest, Problem
from resolver.registry.scopes.items import Item, Subtree
from resolver.report.decisions.deciding import local_scheme_fault

COLUMNS: Final = ("id", "label")


def read_vocabulary(file: Input, subtree: Subtree, encoding: str | None) -> None:
    if len(subtree.under) != 1:
        raise InvalidRequest(f"{file.name}: a vocabulary has one scope: give its name with one --under")
    if fault := local_scheme_fault(subtree.under[0]):
        raise InvalidRequest(fault)
    for line, cells, fault in read_rows(file, COLUMNS, encoding):
        place = f"{file.name}: row {line}"
        if cells.get("status", "").lower() == "deprecated" or cells.get("replaced_by"):
            fault = "it is deprecated: import it as current, then update or delete its GUID"
        if fault:
            subtree.problems.append(Problem(place, fault))
        concept = Item(
            "concept",
            place,
            cells["label"],
            cells["id"],
            type=cells.get("type") or None,
            variants=_listed(cells.get("variants", "")),
            broader=_listed(cells.get("broader", "")),
        )
        subtree.add(concept)


def _listed(cell: str) -> list[str]:
    return [each.strip() for each in cell.split("|") if each.strip()]
