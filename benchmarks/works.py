"""Generates Works of realistic size, whose headings are real and spread with a long tail.

python -m benchmarks.works OUT COUNT TABLE…
"""

import csv
import gzip
import io
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from resolver import identifiers
from transformers_contract.schemes import LC, LC_NAMES, label_derived_value, node_type

HEADINGS_PER_WORK = 4


class Row(NamedTuple):
    id: str
    label: str


def read_rows(vocabularies: Sequence[Path]) -> list[Row]:
    rows = []
    for path in vocabularies:
        data = path.read_bytes()
        text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()
        table = csv.DictReader(io.StringIO(text))
        rows += [Row(row["id"], row["label"]) for row in table if row.get("usage") != "subdivision"]
    return rows


def generate(rows: Sequence[Row], count: int, seed: int = 54) -> Iterator[bytes]:
    """Headings are drawn by Zipf's law (the n-th commonest is used 1/n as often) from all the rows.

    Of the distinct headings, a fifth come under `lc`, a tenth are padded and one in a hundred has the wrong
    identifier. The rest are right, though a compound's parts always need identifying.
    """
    chance = random.Random(seed)
    order = chance.sample(range(len(rows)), len(rows))
    weights = list(accumulate(1 / rank for rank in range(1, len(rows) + 1)))
    # Titles and notes are cut from a long run of labels, so that they compress as text does.
    text = (
        " ".join(row.label for row in chance.choices(rows, k=20_000))
        .replace("--", " ")
        .encode("ascii", "ignore")
        .decode()
    )

    def prose(words: int) -> str:
        start = int(chance.random() * (len(text) - 1000))
        return text[start : start + words * 11 // 2]

    for number in range(count):
        picks = dict.fromkeys(chance.choices(order, cum_weights=weights, k=HEADINGS_PER_WORK * 2))
        headings = [_heading(rows, index) for index in list(picks)[:HEADINGS_PER_WORK]]
        yield orjson.dumps(_work(number, headings, prose))


def _heading(rows: Sequence[Row], index: int) -> dict[str, Any]:
    value, label = rows[index]
    if index % 100 == 7:
        value = rows[index * 31 % len(rows)].id
    identifier = identifiers.parse_bare(value)
    assert identifier
    scheme = LC if index % 5 == 0 else identifier.scheme
    if index % 10 == 1 and value[0].islower():
        letters = value.rstrip("0123456789")
        value = f"{letters} {value[len(letters) :]}"
    if identifier.scheme == LC_NAMES:
        agent = _concept(scheme, value, label, "Agent" if index % 3 == 0 else "Person")
        return {"id": {"type": "Unidentifiable"}, "agent": agent, "roles": [], "primary": False}
    parts = label.split("--")
    whole = _concept(scheme, value, " - ".join(parts), "Concept")
    derived = [_concept("label-derived", label_derived_value(part), part, "Concept") for part in parts]
    return {**whole, "type": "Subject", "concepts": derived if len(parts) > 1 else [whole]}


def _identifier(scheme: str, value: str, ontology_type: str) -> dict[str, Any]:
    return {"identifierType": {"id": scheme}, "ontologyType": ontology_type, "value": value}


def _identity(scheme: str, value: str, ontology_type: str) -> dict[str, Any]:
    source = _identifier(scheme, value, ontology_type)
    return {
        "sourceIdentifier": source,
        "otherIdentifiers": [],
        "type": "Identifiable",
        "identifiedType": "Identified",
    }


def _concept(scheme: str, value: str, label: str, concept_type: str) -> dict[str, Any]:
    return {"id": _identity(scheme, value, concept_type), "label": label, "type": node_type(concept_type)}


def _work(number: int, headings: list[dict[str, Any]], prose: Callable[[int], str]) -> dict[str, Any]:
    def unidentified(label: str, concept_type: str) -> dict[str, Any]:
        return {"id": {"type": "Unidentifiable"}, "label": label, "type": concept_type}

    year = 1600 + number % 420
    span = {"from": f"{year}-01-01T00:00:00Z", "to": f"{year}-12-31T23:59:59.999999999Z", "label": str(year)}
    location = {
        "locationType": {"id": "closed-stores"},
        "label": "Closed stores",
        "shelfmark": f"EPB/B/{number}",
        "accessConditions": [{"method": {"type": "OnlineRequest"}, "status": {"type": "Open"}}],
        "type": "PhysicalLocation",
    }
    data = {
        "title": prose(14),
        "otherIdentifiers": [
            _identifier(each, str(number), "Work") for each in ("sierra-identifier", "isbn")
        ],
        "alternativeTitles": [prose(8)],
        "format": {"id": "a", "label": "Books"},
        "description": f"<p>{prose(90)}</p>",
        "physicalDescription": "xii, 340 pages : illustrations ; 24 cm (8vo) — coloured",
        "subjects": [each for each in headings if "concepts" in each],
        "genres": [],
        "contributors": [each for each in headings if "agent" in each],
        "production": [
            {
                "label": f"London : printed for the author, {year}.",
                "places": [unidentified("London", "Place")],
                "agents": [unidentified("printed for the author", "Agent")],
                "dates": [{**unidentified(str(year), "Period"), "range": span}],
            }
        ],
        "languages": [{"id": "eng", "label": "English"}],
        "notes": [
            {"noteType": {"id": "general-note", "label": "Notes"}, "contents": prose(36)} for _ in range(5)
        ],
        "items": [
            {"id": _identity("sierra-system-number", f"i{number}{copy}", "Item"), "locations": [location]}
            for copy in range(3)
        ],
        "holdings": [],
        "imageData": [],
        "workType": "Standard",
    }
    state = {
        "sourceIdentifier": _identifier("sierra-system-number", f"b{number}", "Work"),
        "sourceModifiedTime": "2026-01-01T00:00:00Z",
        "mergeCandidates": [],
        "internalWorkStubs": [],
        "relations": {"ancestors": []},
    }
    return {"version": 1, "type": "Visible", "data": data, "state": state, "redirectSources": []}


def write_works(path: Path, count: int, rows: Sequence[Row]) -> None:
    with path.open("wb") as file:
        file.writelines(line + b"\n" for line in generate(rows, count))


if __name__ == "__main__":
    write_works(Path(sys.argv[1]), int(sys.argv[2]), read_rows([*map(Path, sys.argv[3:])]))
