"""`--max-change`, `--accept-changes` and `--dry-run`, and the rollback of a load that got through."""

import asyncio
import csv
import gzip
import json
import re
from itertools import chain, groupby

import pytest

from resolver.ingest import guard
from resolver.stores.loading import read_manifest
from tests.replay.conftest import here
from tests.servers.elasticsearch import indices_of
from tests.stores.conftest import elasticsearch, settings, sqlite
from tests.stores.loads import held, opened, subject

__all__ = ["elasticsearch", "here", "settings", "sqlite"]

_KINDS = ["Ancient", "Baroque", "Coastal", "Desert", "Electric", "Folk", "Gothic", "Human", "Island", "Jazz"]
_THINGS = "art birds cooking dance ethics farms games hats ink jewels kites law maps nets oil poems"
WORDS = [
    f"{kind} {thing}" for thing in [*_THINGS.split(), "quilts", "roads", "songs", "toys"] for kind in _KINDS
]
GOOD = [subject(number, label) for number, label in enumerate(WORDS)]


def shifted(count):
    """Each of the first records has the label of the next."""
    return [subject(number, GOOD[(number + 1) % count].label) for number in range(count)]


@pytest.fixture
def ingest(here, tmp_path):
    def ingest(store, records, *flags, status=0):
        with (tmp_path / "table.csv").open("w", encoding="utf-8", newline="") as file:
            rows = [(each.id, each.label, "|".join(each.variants)) for each in records]
            csv.writer(file).writerows([("id", "label", "variants"), *rows])
        return here("ingest", file.name, "--store", store.location, "--processes", 1, *flags, status=status)

    return ingest


def state(store):
    async def ask():
        async with opened(store) as reader:
            return (await reader.current()).holdings.generation, set(await reader.refused_families())

    return asyncio.run(ask())


def test_a_shifted_file_is_refused_is_forced_in_and_is_rolled_back(settings, ingest, here):
    ingest(settings, GOOD, "--max-change", 0.05)
    generation, _ = state(settings)
    refusal = ingest(settings, shifted(200), status=1).stderr
    assert "changes the meaning of 200 of the 200 records of sh" in refusal and "--accept-changes" in refusal
    assert len(re.findall(r"sh85\d+ '.+' becomes '.+'", refusal)) == 10
    assert state(settings) == (generation, {"sh"})
    assert asyncio.run(held(settings, *GOOD)) == GOOD

    assert "resolver rollback" in ingest(settings, shifted(200), "--accept-changes").stderr
    assert state(settings)[1] == set()
    listing = here("rollback", "--store", settings.location, "--list").stdout
    assert re.search(f"^{generation} .* a rollback goes here$", listing, re.MULTILINE)
    assert f"answers as {generation} did" in here("rollback", "--store", settings.location).stdout
    assert asyncio.run(held(settings, *GOOD)) == GOOD
    assert asyncio.run(read_manifest(settings)).max_change == 0.05


@pytest.mark.parametrize(
    ("records", "flags", "reason"),
    [
        (GOOD[50:], (), None),
        (GOOD[51:], (), "drops 51 of the 200 records of sh (25.5%)"),
        (GOOD[60:], ("--max-change", 0.3), None),
        (GOOD[61:], ("--max-change", 0.3), "drops 61"),
        (GOOD[150:], ("--partial",), None),
        (shifted(50), ("--partial",), None),
        (shifted(51), ("--partial",), "meaning of 51 of the 51 records"),
        (shifted(60) + GOOD[60:], ("--max-change", 0.3), None),
        (shifted(61) + GOOD[61:], ("--max-change", 0.3), "meaning of 61 of the 200"),
        (shifted(200), ("--max-change", 1), None),
        ([subject(n, f"Renamed {n}", variants=(each,)) for n, each in enumerate(WORDS)], (), None),
        ([subject(n, f"{each.upper()}.") for n, each in enumerate(WORDS)], (), None),
    ],
)
def test_a_load_is_suspect_past_the_share_and_fifty_records(sqlite, ingest, records, flags, reason):
    ingest(sqlite, GOOD, "--max-change", 0.05)
    before = sqlite.path.read_bytes()
    said = ingest(sqlite, records, *flags, status=1 if reason else 0).stderr
    assert (reason in said and sqlite.path.read_bytes() == before) if reason else not said


def test_a_store_with_no_share_warns_and_loads_and_a_refused_share_is_not_remembered(sqlite, ingest):
    ingest(sqlite, GOOD)
    ingest(sqlite, GOOD[:20], "--max-change", 0.5, status=1)
    warning = ingest(sqlite, GOOD[:20]).stderr
    assert "suspect" in warning and "drops 180" in warning and "--max-change 0.05" in warning
    assert asyncio.run(held(sqlite, GOOD[20])) == [None]


@pytest.mark.parametrize("share", ["5", "-0.1", "nan"])
def test_a_share_lies_between_0_and_1(sqlite, ingest, share):
    assert "from 0 to 1" in ingest(sqlite, GOOD, f"--max-change={share}", status=1).stderr


def test_very_many_relabelled_records_are_judged_by_a_sample(sqlite, ingest, monkeypatch):
    monkeypatch.setattr(guard, "MOST_CHECKED", 20)
    ingest(sqlite, GOOD)
    assert "about 200 of" in ingest(sqlite, shifted(200), "--max-change", 0.5, status=1).stderr


@pytest.mark.parametrize("main_heading_comes", ["with them", "earlier", "never"])
def test_the_compounds_of_a_renamed_heading_keep_their_meaning(sqlite, ingest, main_heading_comes):
    def compounds(heading):
        return [subject(number, f"{heading}--{each}") for number, each in enumerate(WORDS[:60], 1)]

    renamed = [subject(0, "Noncitizens", variants=("Aliens",))]
    ingest(sqlite, [subject(0, "Aliens"), *compounds("Aliens")], "--max-change", 0.05)
    if main_heading_comes == "earlier":
        ingest(sqlite, renamed, "--partial")
    changes = compounds("Noncitizens") + renamed * (main_heading_comes == "with them")
    ingest(sqlite, changes, "--partial", status=main_heading_comes == "never")


def test_a_dry_run_counts_and_shows_examples_and_writes_nothing(settings, ingest, tmp_path):
    def written():
        if settings.kind == "sqlite":
            return {path: path.read_bytes() for path in tmp_path.glob("authorities*")}
        return indices_of(settings.location)

    assert "sh: 200 would be added" in ingest(settings, GOOD, "--dry-run").stdout
    assert not written()
    ingest(settings, GOOD, "--max-change", 0.05)
    before = written(), state(settings)
    bad = [*shifted(100), *GOOD[100:170], subject(900, "New")]
    done = ingest(settings, bad, "--dry-run")
    counts = re.findall(r"^sh: (\d+) would be (\w+)\n((?:  sh.*\n)*)", done.stdout, re.MULTILINE)
    assert [(count, what, examples.count("\n")) for count, what, examples in counts] == [
        ("1", "added", 1),
        ("100", "relabelled", 10),
        ("30", "dropped", 10),
    ]
    assert "would be refused" in done.stderr
    ingest(settings, bad, "--dry-run", "--max-change", 0.1, status=1)
    assert (written(), state(settings)) == before


def _heading(line):
    return re.split(r" \[(?:May|Not|Former)| (?:CHANGE|CANCEL|ADD|DELETE) ", line[4:].removeprefix("UF "))[0]


def test_each_of_lcs_real_lists_of_changes_passes_and_so_do_all_at_once(sqlite, ingest, here, real_data):
    """In December 2021, 56 of the list's 351 records got a new label and no reference from the old."""
    with gzip.open(real_data / "subjects/lc-changes-2021-2023.jsonl.gz") as file:
        entries = [each for each in map(json.loads, file) if "/subjects/" in (each["uri"] or "")]
    before, lists = {}, []
    for _, some in groupby(sorted(entries, key=lambda each: each["date"]), lambda each: each["date"]):
        lists.append([])
        for entry in some:
            number, lines = int(re.sub(r"\D", "", entry["uri"])) - 85000000, entry["lines"]
            variants = tuple(_heading(each) for each in lines if each[0] == "4" and "DELETE" not in each)
            before.setdefault(number, subject(number, _heading(lines[0])))
            label = _heading(lines[1] if "CHANGE HEADING" in lines[0] else lines[0])
            lists[-1].append(subject(number, label, variants=variants))
    assert len(lists) > 15

    ingest(sqlite, before.values(), "--max-change", 0.05)
    assert "suspect" not in ingest(sqlite, chain(*lists), "--partial").stderr
    here("rollback", "--store", sqlite.location)
    for changes in lists:
        assert "suspect" not in ingest(sqlite, changes, "--partial").stderr
