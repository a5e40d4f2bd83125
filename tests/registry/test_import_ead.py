import gzip
import signal
import sqlite3
import subprocess
import sys
import uuid

import pytest

from benchmarks.scopes import finding_aid
from resolver.registry import Registry
from tests.registry.finding_aids import ead, guids, unit

USHMM = ["us", "005578"]


@pytest.mark.parametrize("child", ["1", "100 1"])
def test_ehri_relative_and_absolute_examples_give_the_same_ids(registry, write, child):
    file = write(unit("100", unit(child, tag="c01"), tag="archdesc"))
    imported = registry.import_files(file, under=["us", "001500"])
    assert [item.guid for item in imported.items] == ["us", "us-001500", "us-001500-100", "us-001500-100-1"]
    saved = registry.read("us-001500-100-1")
    assert (saved.parent, saved.identifier, saved.local_id) == ("us-001500-100", child, "archive.4.1")


def test_descriptions_take_a_language_and_dates_take_uuids(registry, write):
    header = (
        '<eadheader><profiledesc><langusage><language langcode="eng"/></langusage></profiledesc></eadheader>'
    )
    did = "<unittitle>The <emph>first</emph>\n title</unittitle><unitdate>1940</unitdate>"
    imported = registry.import_files(write(ead("A", title="Another", did=did, header=header)))
    assert guids(imported, "description") == ["a.eng", "a.eng-alt"]
    assert registry.read("a").label == registry.read("a.eng").label == "The first title"
    [date] = guids(imported, "date")
    assert uuid.UUID(date).version == 4
    assert (registry.read(date).label, registry.read(date).parent) == ("1940", "a")


def test_fonds_with_an_empty_did_takes_the_finding_aids_id_and_title(registry, write):
    title = "<filedesc><titlestmt><titleproper>Papers</titleproper></titlestmt></filedesc>"
    registry.import_files(
        write(ead(None, unit("1"), header=f"<eadheader><eadid>F</eadid>{title}</eadheader>"))
    )
    assert (registry.read("f").label, registry.read("f-1").label) == ("Papers", "1")


def test_gzipped_ead3_with_mixed_components_is_read(registry, write):
    dates = (
        "<unitdatestructured><dateset><daterange><fromdate>1940</fromdate><todate>1945</todate></daterange>"
        '<datesingle standarddate="1950"/></dateset></unitdatestructured>'
    )
    body = unit("1", unit("2", tag="c12", did='<unittitle lang="fre">Lettres</unittitle>'), title="Letters")
    text = (
        '<ead xmlns="http://ead3.archivists.org/schema/"><control><recordid>R</recordid>'
        '<languagedeclaration><language langcode="ger"/></languagedeclaration></control>'
        f"<archdesc><did>{dates}</did><dsc><dsc>{body}</dsc></dsc></archdesc></ead>"
    )
    imported = registry.import_files(write(gzip.compress(text.encode())), language="eng")
    assert guids(imported) == ["r", "r-1", "r-1-2"]
    assert guids(imported, "description") == ["r-1.ger", "r-1-2.fre"]
    assert [item.label for item in imported.items if item.kind == "date"] == ["1940/1945, 1950"]


@pytest.mark.parametrize(
    "other", ['<unitid type="former">X</unitid>', '<unitid audience="internal">X</unitid>', "<unitid/>"]
)
def test_of_several_unitids_the_plain_one_is_the_reference(registry, write, other):
    assert guids(registry.import_files(write(ead("B", did=other)))) == ["b"]


def test_one_attempt_reports_all_three_stages_and_saves_nothing(registry, path, write, problems):
    handle = '<unitid type="handle">hdl:1</unitid>'
    file = write(
        "\n"
        + ead(
            "F",
            unit("A.1", unit("1"), title="First"),
            unit("a-1", unit("1"), title="Second"),
            unit("***"),
            unit(None, unit("7"), unit("7"), title="Loose papers"),
            unit("B", title=" ", did=handle),
            unit("C", did=f'{handle}<unittitle lang="English">Title</unittitle>'),
        )
    )
    assert problems(registry.import_files, file, under=USHMM) == [
        "input: line 9, <c>: the unit 'Loose papers' has no identifier "
        "(in EAD, give it a <unitid> or pass --skip-unnumbered)",
        "input: line 12, <unittitle>: the title is blank, and a description needs a name: "
        "write one, or remove the empty title",
        "input: line 13, <unittitle>: 'english' is not a language code, such as eng",
        "input: line 8, <c>: the identifier '***' has nothing in it but punctuation and spaces",
        "input: line 6, <c>: 'a-1' is not unique in its scope: "
        "it gives the same ID, us-005578-f-a_1, as 'A.1' at input: line 4, <c>",
        "input: line 11, <c>: '7' is not unique in its scope: "
        "it gives the same ID as '7' at input: line 10, <c>",
        "input: line 13, <c>: 'C' has the same source as 'B' at input: line 12, <c>, "
        "and a Work or a persistent identifier belongs to one unit: hdl:1",
    ]
    assert not path.exists()


def test_collision_that_prefix_removal_causes_says_how_to_avoid_it(registry, write, problems):
    [problem] = problems(registry.import_files, write(ead("1", unit("2"), unit("12"))))
    assert "put '1/' before both" in problem
    assert guids(registry.import_files(write(ead("1", unit("1/2"), unit("1/12"))))) == ["1", "1-2", "1-12"]


def test_same_identifier_is_free_in_another_scope_but_not_in_its_own(registry, write, problems):
    file = write(ead("c1", unit("1", title="Title")))
    registry.import_files(file, under=USHMM)
    assert guids(registry.import_files(file, under=["US", "001500"])) == ["us-001500-c1", "us-001500-c1-1"]
    [problem] = problems(registry.import_files, file, under=USHMM, dry_run=True)
    assert "'us-005578-c1' is already registered" in problem


def test_import_can_go_under_a_registered_unit(registry, write):
    registry.import_files(write(ead("DOC-1")), under=USHMM)
    registry.import_files(write(ead("DOC-1 / 1")), under=[*USHMM, "DOC-1"])
    assert registry.read("us-005578-doc_1-1").parent == "us-005578-doc_1"


def test_concept_is_never_taken_for_a_level(registry, write, problems):
    registry.create("us", scope="local", label="Us")
    [problem] = problems(registry.import_files, write(ead("A")), under=USHMM)
    assert problem.startswith("--under: 'us' is not unique")


def test_unnumbered_units_can_be_passed_over_without_losing_what_they_hold(registry, write):
    imported = registry.import_files(write(ead("F", unit(None, unit("1")))), skip_unnumbered=True)
    assert (guids(imported), imported.skipped) == (["f", "f-1"], 1)


def test_dry_run_makes_and_changes_no_file(registry, write, path):
    assert guids(registry.import_files(write(ead("F")), dry_run=True)) == ["f"]
    assert not path.exists()
    registry.import_files(write(ead("G")))
    before = path.read_bytes()
    registry.import_files(write(ead("F")), dry_run=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("content", "reason"),
    [(ead("B")[:-9], "damaged or cut short"), ("<html/>", "not a finding aid"), ("", "is not EAD")],
)
def test_one_unreadable_file_keeps_the_good_one_out_too(registry, path, write, problems, content, reason):
    [problem] = problems(registry.import_files, write(ead("A")), write(content, "bad"))
    assert problem.startswith("bad: ") and reason in problem
    assert not path.exists()


@pytest.mark.parametrize(
    ("name", "options", "units"),
    [
        ("NIOD-38640.xml", {}, 24),
        ("comprehensive-ead-ead3.xml", {}, 37),
        ("best20130618-testpart.xml", {"skip_unnumbered": True}, 3),
    ],
)
def test_real_finding_aid_imports(registry, real_data, name, options, units):
    imported = registry.import_files(real_data / "ead" / name, under=USHMM, **options)
    assert len(guids(imported)) == units
    assert registry.check() == []


@pytest.mark.parametrize(
    ("name", "lines"),
    [("NIOD-38474.xml", [141, 165]), ("best20130618-testpart.xml", [22, 26, 30, 34, 38, 42])],
)
def test_real_finding_aid_with_faults_gets_their_lines(registry, real_data, problems, name, lines):
    found = problems(registry.import_files, real_data / "ead" / name, under=USHMM)
    assert [int(each.partition(": line ")[2].partition(",")[0]) for each in found] == lines


@pytest.mark.parametrize("per_series", [20, 1000])
def test_database_work_for_each_unit_does_not_grow_with_the_import(tmp_path, write, monkeypatch, per_series):
    steps = []

    def counting(*arguments, connect=sqlite3.connect, **options):
        database = connect(*arguments, **options)
        database.set_progress_handler(lambda: steps.append(None), 100)
        return database

    def steps_for_each(units):
        registry = Registry(tmp_path / f"{units}.db")
        file = write(finding_aid(units, per_series))
        registry.import_files(file, under="gb")
        steps.clear()
        registry.import_files(file, under="us")
        registry.check()
        return len(steps) / units

    monkeypatch.setattr(sqlite3, "connect", counting)
    assert steps_for_each(1000) == pytest.approx(steps_for_each(100), rel=0.1)


# A small page cache makes SQLite write to the file before the commit, as a large import does.
KILLED_BEFORE_COMMIT = """
import os, signal, sys
from resolver.registry import Registry
from resolver.registry.scopes import importing

def save_and_die(subtree, broader, ledger, save=importing.save):
    ledger.database.execute("PRAGMA cache_size = 5")
    save(subtree, broader, ledger)
    os.kill(os.getpid(), signal.SIGKILL)

importing.save = save_and_die
Registry(sys.argv[1]).import_files(sys.argv[2])
"""


@pytest.mark.slow
def test_killed_import_leaves_nothing_behind(registry, write, path):
    kept = registry.create("kept", scope="local", label="Kept")
    before = path.read_bytes()
    file = write(finding_aid(500, 100))
    assert (
        subprocess.run([sys.executable, "-c", KILLED_BEFORE_COMMIT, path, file]).returncode == -signal.SIGKILL
    )
    assert path.stat().st_size > len(before)
    assert registry.search() == [kept]
    assert path.read_bytes() == before
    assert len(guids(registry.import_files(file))) == 500
