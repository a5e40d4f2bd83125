"""The real headings: each is a label and the identifier that a cataloguer gave it."""

import csv
from collections import Counter
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from resolver import identifiers
from resolver.files import open_inputs
from resolver.replay.files import read_chunks
from transformers_contract.schemes import AUTHORITY_SCHEMES, LABEL_DERIVED, LC, label_derived_value, node_type

Node = dict[str, Any]


class Heading(NamedTuple):
    value: str
    label: str
    type: str = "Concept"
    parts: tuple[tuple[str, str], ...] = ()
    """The label and type of each concept of a compound."""
    slot: str = "subjects"
    subdivides: bool = False
    """It is a later concept of a compound, and has an identifier of its own."""

    def work(self) -> Node:
        """A Work with this heading and no other, as a transformer that does not guess would emit it."""
        own = _concept(self.label, self.type, self.value)
        parts = [_concept(*part) for part in self.parts]
        node: Node
        if self.subdivides:
            label = f"Main heading - {self.label}"
            node = {**_concept(label, "Concept"), "concepts": [_concept("Main heading", "Concept"), own]}
        elif self.slot == "contributors":
            node = {"agent": own, "roles": []}
        elif self.slot == "genres":
            first = _concept(*self.parts[0], self.value) if parts else own
            node = {"label": self.label, "concepts": [first, *parts[1:]]}
        else:
            node = {**own, "type": "Subject", "concepts": parts or [own]}
        state = {"sourceIdentifier": _source("scorecard", "1", "Work")}
        return {"version": 1, "type": "Visible", "data": {self.slot: [node]}, "state": state}


def read_headings(data: Path, only: Container[str] | None = None) -> dict[str, Counter[Heading]]:
    """For each source, how often each heading is used. Identifiers that parse are in their one spelling."""
    works = data / "works"
    sources = {
        "GPO": _of_marc([data / "marc"]),
        "Sierra": _of_marc(sorted(works.glob("sierra-bibs-*.json"))),
        "TEI": _of_tei(works / "tei-pairs.tsv"),
        "Snapshot": _of_snapshot(works / "snapshot-concepts.tsv"),
    }
    return {name: Counter(map(_bare, each)) for name, each in sources.items() if only is None or name in only}


def _bare(heading: Heading) -> Heading:
    identifier = identifiers.parse(heading.value)
    return heading._replace(value=identifier.value) if identifier else heading


def _of_marc(paths: list[Path]) -> Iterator[Heading]:
    return (heading for work in works_in(paths) for heading in headings_of(work))


def works_in(paths: list[Path]) -> Iterator[Node]:
    for path in paths:
        for chunk in (each for file in open_inputs(path) for each in read_chunks(file)):
            yield from map(orjson.loads, chunk.documents())


def headings_of(work: Node) -> Iterator[Heading]:
    data = work.get("data", {})
    for each in data.get("contributors", ()):
        yield from _of_node(each["agent"], "contributors")
    for each in data.get("subjects", ()):
        yield from _of_node(each, "subjects")
    for each in data.get("genres", ()):
        yield from _of_node({**each, "id": each["concepts"][0]["id"]}, "genres")


def _of_node(node: Node, slot: str) -> Iterator[Heading]:
    concepts = node.get("concepts", [])
    parts = tuple((each["label"], each["type"].removeprefix("GenreConcept") or "Genre") for each in concepts)
    parts = parts if len(parts) > 1 else ()
    for each in (node, *node.get("marcUnplaced", ())):
        if source := _cited(each):
            yield Heading(source["value"], node["label"], source["ontologyType"], parts, slot)
    for place, each in enumerate(concepts if parts else ()):
        if (place or slot != "genres") and (source := _cited(each)):
            yield Heading(source["value"], each["label"], source["ontologyType"], subdivides=place > 0)


def _cited(node: Node) -> Node | None:
    source: Node | None = node["id"].get("sourceIdentifier")
    return source if source and source["identifierType"]["id"] in AUTHORITY_SCHEMES else None


def _of_tei(path: Path) -> Iterator[Heading]:
    # Its persons have VIAF numbers.
    return (Heading(row["value"], row["label"]) for row in rows_of(path) if row["element"] == "term")


def _of_snapshot(path: Path) -> Iterator[Heading]:
    for row in rows_of(path):
        if row["scheme"] in AUTHORITY_SCHEMES:
            slot = "contributors" if row["type"] in ("Agent", "Person") else "subjects"
            yield Heading(row["value"], row["label"], row["type"], slot=slot)


def rows_of(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE, restval="")


def _concept(label: str, concept_type: str, value: str | None = None) -> Node:
    scheme = LABEL_DERIVED if value is None else LC
    source = _source(scheme, label_derived_value(label) if value is None else value, concept_type)
    identity = {"type": "Identifiable", "sourceIdentifier": source, "otherIdentifiers": []}
    return {"id": identity, "label": label, "type": node_type(concept_type)}


def _source(scheme: str, value: str, ontology_type: str) -> Node:
    return {"identifierType": {"id": scheme}, "ontologyType": ontology_type, "value": value}
