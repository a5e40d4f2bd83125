"""From LC's change to a library's mended records, through the commands."""

import json

from pymarc import MARCReader

from resolver.cli.main import build
from tests.authorities.samples import marc
from tests.catalogue import contributor, subject, work

_PARSER = build(("ingest", "update", "correct", "replay"))
AUTHORITIES = """id,label,type
n79000001,"Olden, Ann, 1868-",Person
sh85000001,Aliens,Concept
sh85000002,Computer games industry,Concept
sh85000003,Cats,Concept
"""


def resolver(*arguments):
    _PARSER.main([str(each) for each in arguments], standalone_mode=False)


def loaded(store, folder, lc, *flags):
    """Loads the store. Returns functions that update it, and that run a command into a new folder."""
    (folder / "lc.csv").write_text(AUTHORITIES, encoding="utf-8")
    resolver("ingest", folder / "lc.csv", "--store", store.location, "--processes", 1, *flags)

    def update(*flags):
        resolver("update", "--store", store.location, "--lc-url", lc.url, "--delay", 0, *flags)

    def run(command, source, *flags):
        out = folder / f"out-{len(list(folder.glob('out-*')))}"
        resolver(command, source, "--store", store.location, "--out", out, "--processes", 1, *flags)
        return out

    return update, run


def lines(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def export(folder, *headings):
    records = [marc(f"001 {n}", "24510$aA title.", each, kind="a") for n, each in enumerate(headings, 1)]
    for record in records:
        record.leader.bibliographic_level = "m"
    (folder / "export.mrc").write_bytes(b"".join(each.as_marc() for each in records))
    return folder / "export.mrc"


def test_an_update_and_then_correct_give_mended_records(sqlite, lc, tmp_path):
    update, run = loaded(sqlite, tmp_path, lc)
    records = export(
        tmp_path,
        "1001 $aOlden, Ann,$d1868-$0(DLC)n79000001",
        "1001 $aNewman, Bo,$d1990-$0(DLC)n2026000001",
        "7001 $aNewman, Bo,$d1990-",
        "650 0$aAliens.$0(DLC)sh85000001",
        "650 0$aComputer games industry.$0(DLC)sh85000002",
        "650 0$aCats.$0(DLC)sh85000003",
    )
    before = run("correct", records, "--link", "--update-headings")
    assert (before / "records.mrc").read_bytes() == records.read_bytes()
    assert "unknown-identifier" in {each["code"] for each in lines(before / "findings.jsonl")}

    lc.publish("n79000001", "1001 $aOlden, Ann,$d1868-1944")
    lc.publish("n2026000001", "1001 $aNewman, Bo,$d1990-", kind="Add")
    lc.publish("sh85000001", "150  $aNoncitizens")  # With no trace of the old heading.
    lc.publish("sh85000002", kind="Remove")
    lc.publish("sh2026000002", "150  $aComputer games industry", kind="Add", absorbs="sh85000002")
    update()

    after = run("correct", records, "--link", "--update-headings")
    assert [str(each.fields[-1]) for each in MARCReader((after / "records.mrc").read_bytes())] == [
        "=100  1\\$aOlden, Ann,$d1868-1944.$0(DLC)n79000001",
        "=100  1\\$aNewman, Bo,$d1990-$0(DLC)n2026000001",
        "=700  1\\$aNewman, Bo,$d1990-$0http://id.loc.gov/authorities/names/n2026000001",
        "=650  \\0$aNoncitizens.$0(DLC)sh85000001",
        "=650  \\0$aComputer games industry.$0(DLC)sh2026000002",
        "=650  \\0$aCats.$0(DLC)sh85000003",
    ]
    assert "warning" not in {each["severity"] for each in lines(after / "findings.jsonl")}


def test_a_small_library_fetches_just_the_names_that_were_unchecked(sqlite, lc, tmp_path):
    update, run = loaded(sqlite, tmp_path, lc, "--partial")
    records = export(tmp_path, "1001 $aTwain, Mark.$0(DLC)n 2026000001", "650 0$aCats.$0(DLC)sh85000003")
    lc.publish("n2026000001", "1001 $aNewman, Bo,$d1990-")
    update("--ids-file", run("correct", records) / "findings.jsonl")
    assert len(lc.requests) == 1
    assert [each["code"] for each in lines(run("correct", records) / "findings.jsonl")] == ["label-mismatch"]


def test_replay_finds_the_works_of_every_update_since_it_last_ran(settings, lc, tmp_path):
    update, run = loaded(settings, tmp_path, lc)
    works = [
        work(0, "Aliens", subjects=[subject("lc-subjects:sh85000001", "Concept", "Aliens")]),
        work(1, "Newman", contributors=[contributor("lc-names:n2026000001", "Person", "Newman, Bo")]),
        work(2, "Cats", subjects=[subject("lc-subjects:sh85000003", "Concept", "Cats")]),
    ]
    (backlog := tmp_path / "works.jsonl").write_text("\n".join(map(json.dumps, works)), encoding="utf-8")

    def affected():
        return [each["data"]["title"] for each in lines(run("replay", backlog, "--changed") / "works.jsonl")]

    lc.publish("sh85000001", "150  $aNoncitizens")
    update()
    lc.publish("n2026000001", "1001 $aNewman, Bo")
    update()
    assert affected() == ["Aliens", "Newman"]
    lc.publish("sh85000003", kind="Remove")
    update()
    assert affected() == ["Cats"]
