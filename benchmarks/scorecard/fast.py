"""The check of FAST's identifiers in real MARC: python -m benchmarks.scorecard.fast DATA."""

import argparse
import random
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from benchmarks.scorecard import tables
from resolver import identifiers, marc
from resolver.correct import Correction, correct
from resolver.files import open_inputs
from resolver.ingest.run import Ingest, ingest
from resolver.runs.job import RunSettings
from resolver.stores.protocol import StoreSettings
from transformers_contract.schemes import FAST

REAL_ERRORS = {
    ("001105332", "fst01205660"): "New Hampshire with Nevada's identifier",
    ("001105334", "fst01205660"): "New Hampshire with Nevada's identifier",
    ("001169193", "fst01208387"): "Vermont with Michigan's identifier",
    ("001127277", "(OCoLC)fst0"): "Washington (State) with no number",
}
"""Model-labelled, from the warnings. Every other warning counts as a false alarm."""

Finding = dict[str, Any]

_LEADER = "00000nam a2200000 a 4500"


class Score(NamedTuple):
    checked: int
    real_errors: list[Finding]
    false_alarms: list[Finding]
    planted: int
    caught: int


def score(data: Path, scratch: Path, seed: int, misses: bool) -> Iterator[Iterable[str]]:
    store = StoreSettings(str(scratch / "fast.db"))
    # The table has no variants, so LCSH's must tell a former label from a wrong identifier.
    ingest(Ingest([str(data / "fast"), str(data / "vocabularies/lcsh.csv.gz")], store, partial=True))
    result = measure(data / "marc", store, scratch, seed)
    shares = {
        "False alarms, by identifier": (len(result.false_alarms), result.checked),
        "Real errors, model-labelled": (len(result.real_errors), result.checked),
        "Another heading's identifier caught": (result.caught, result.planted),
    }
    yield tables.shares("FAST", shares)
    if misses:
        yield (
            f"false alarm: {each['label']!r} with {each['before']['value']} {each['authorityLabel']!r}"
            for each in result.false_alarms
        )


def measure(records: Path, store: StoreSettings, scratch: Path, seed: int) -> Score:
    fields = fast_fields(records)
    unchecked, warnings = _warnings(records, store, scratch / "as-catalogued")
    real = [each for each in warnings if (_number(each), each["before"]["value"]) in REAL_ERRORS]

    planted = _with_swapped_identifiers(fields, random.Random(seed))
    _write(planted, path := scratch / "planted.mrc")
    unknown, caught = _warnings(path, store, scratch / "planted")
    false_alarms = [each for each in warnings if each not in real]
    return Score(
        len(fields) - unchecked, real, false_alarms, len(planted) - unknown, len({*map(_number, caught)})
    )


def fast_fields(records: Path) -> list[marc.Field]:
    """The subject fields whose `$0` says that it is FAST's."""
    subjects = marc.tags("6")
    return [
        field
        for file in open_inputs(records)
        for span in marc.read_spans(file)
        for record in span.records()
        for position, _, content in record.raw_fields(subjects)
        if b"fst" in content or b"/fast/" in content
        if identifiers.claim_of((field := record.field(position)).get("0") or "").owner == FAST
    ]


def _warnings(records: Path, store: StoreSettings, out: Path) -> tuple[int, list[Finding]]:
    """How many FAST identifiers the store lacks, and the warnings about the others."""
    summary = correct(
        Correction(inputs=[str(records)], store=store, running=RunSettings(out=out, processes=1))
    )
    findings = map(orjson.loads, (out / "findings.jsonl").read_bytes().splitlines())
    warnings = [each for each in findings if each["severity"] == "warning"]
    unchecked = summary["coverage"]["unchecked"].get(FAST, 0)
    return unchecked, [each for each in warnings if (each["before"] or {}).get("scheme") == FAST]


def _number(finding: Finding) -> str:
    return str(finding["work"]).rpartition("/")[2]


def _with_swapped_identifiers(fields: Sequence[marc.Field], chance: random.Random) -> list[marc.Field]:
    """One field for each identifier, with that of another field of the same tag."""
    by_tag: dict[str, dict[str, marc.Field]] = {}
    for field in fields:
        if (claim := identifiers.claim_of(field.get("0") or "")).identifier:
            by_tag.setdefault(field.tag, {})[claim.identity] = field
    swapped = []
    for by_value in by_tag.values():
        values = chance.sample(sorted(by_value), len(by_value))
        for value, other in pairwise(values):
            field = by_value[value]
            text = tuple(each for each in field.subfields if each[0] not in "01")
            swapped.append(marc.Field(field.tag, field.indicators, (*text, ("0", f"(OCoLC){other}"))))
    return swapped


def _write(fields: Sequence[marc.Field], path: Path) -> None:
    records = (
        marc.to_pymarc(_LEADER, [marc.Field("001", text=str(number)), field])
        for number, field in enumerate(fields)
    )
    path.write_bytes(b"".join(record.as_marc() for record in records))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scorecard.fast")
    parser.add_argument("data", type=Path, help="the folder with fast/, marc/ and vocabularies/")
    with tempfile.TemporaryDirectory() as folder:
        for table in score(parser.parse_args().data, Path(folder), seed=54, misses=True):
            print(*table, "", sep="\n")
