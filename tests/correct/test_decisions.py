import csv

import pytest

from resolver.report.overview import overview
from resolver.runs.folder import Folder
from tests.correct.conftest import Out, resolver
from tests.marc.exports import book, iso2709

WRONG = "650 _0 $aHospitals.$0(DLC)sh85083064"
SERIES = "830 _0 $aSome series.$0(DLC)n79129204"
APPLIED = [
    ("lc-subjects", "sh 85083064", "Hospitals", "accept", "", ""),
    ("lc-names", "n79129204", "Some series", "accept", "", ""),
    ("label-derived", "", "Goad, Philip", "use", "n00002585", ""),
    ("label-derived", "", "Medicine", "demote", "", ""),
]
UNAPPLIED = [
    ("lc-subjects", "sh85083064", "Hospitls", "demote", "", ""),
    ("lc-subjects", "sh85083064", "Hospitals", "demote", "", "marc-control-number/b404"),
    ("label-derived", "", "Nobody", "use", "sh85062285", ""),  # A personal name cannot hold a topic.
]
COMMANDS = pytest.mark.parametrize("command", ["correct", "replay"])


@pytest.fixture
def decide(store, tmp_path):
    def run(command, rows, *flags, copies=1):
        first = book("b1", WRONG, "650 _0 $aMedicine.", "700 1_ $aNobody.")
        between = [book(f"c{number}", "500 __ $a" + "x" * 9000) for number in range(copies)]
        last = book("b2", "650 _0 $aNoncitizens$xHygiene.", "700 1_ $aGoad, Philip.", SERIES)
        source, decisions, out = tmp_path / "in.mrc", tmp_path / "decisions.csv", tmp_path / "out"
        if not source.exists():
            source.write_bytes(iso2709([first, *between, last]))
        with decisions.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("scheme", "value", "label", "decision", "use", "applies_to"), *rows])
        resolver(command, source, "--store", store, "--out", out, "--decisions", decisions, *flags)
        return Out(out)

    return run


@COMMANDS
def test_decisions_that_all_apply_draw_no_warning(decide, command, capsys):
    out = decide(command, APPLIED, "--processes", 1)
    assert (out.summary["decisions"], out.summary["unappliedDecisions"]) == (4, [])
    assert "applied to no heading" not in capsys.readouterr().err


@COMMANDS
def test_each_decision_that_applies_to_no_heading_is_named(decide, command, capsys):
    out = decide(command, [*UNAPPLIED[:1], *APPLIED, *UNAPPLIED[1:]], "--processes", 1)
    assert [tuple(each.values()) for each in out.summary["unappliedDecisions"]] == [
        ("demote", "sh85083064", "Hospitls", None),
        ("demote", "sh85083064", "Hospitals", "marc-control-number/b404"),
        ("use", None, "Nobody", None),
    ]
    said = capsys.readouterr()
    assert "3 of the 7 decisions applied to no heading" in said.err
    assert "demote: value 'sh85083064', label 'Hospitls'" in said.err
    assert "Do not miss the warning" in said.out
    assert out.summary["warnings"] == []
    assert dict(overview(out.summary, False)["facts"])["Run"].endswith("3 applied to no heading")


@COMMANDS
def test_a_record_chosen_for_a_heading_does_not_apply_to_a_subdivision(decide, command):
    out = decide(command, [("label-derived", "", "Hygiene", "use", "sh85083064", "")], "--processes", 1)
    assert "override-applied" not in out.summary["codes"]
    assert [each["label"] for each in out.summary["unappliedDecisions"]] == ["Hygiene"]


def test_a_long_list_is_cut_short_on_the_screen_alone(decide, capsys):
    rows = [("label-derived", "", f"Heading {number}", "demote", "", "") for number in range(12)]
    assert len(decide("correct", rows, "--processes", 1).summary["unappliedDecisions"]) == 12
    said = capsys.readouterr().err
    assert "'Heading 9'" in said and "'Heading 10'" not in said and "and 2 more" in said


@pytest.mark.slow
@COMMANDS
def test_a_decision_counts_whichever_process_applies_it(decide, command):
    out = decide(command, [*APPLIED, *UNAPPLIED[:1]], "--processes", 2, copies=400)
    assert [each["label"] for each in out.summary["unappliedDecisions"]] == ["Hospitls"]


def test_a_resumed_run_knows_what_was_applied_before_it_stopped(decide, monkeypatch):
    def save_and_stop(folder, save=Folder.save):
        save(folder)
        if folder.saved:
            raise RuntimeError(folder.saved)

    with monkeypatch.context() as patch, pytest.raises(RuntimeError) as stopped:
        patch.setattr(Folder, "save", save_and_stop)
        decide("correct", APPLIED, "--processes", 1, copies=400)
    assert stopped.value.args[0] < 400
    out = decide("correct", APPLIED, "--processes", 1, "--resume", copies=400)
    assert (out.summary["read"], out.summary["unappliedDecisions"]) == (402, [])


def test_a_link_chosen_for_a_field_with_the_wrong_tag_goes_to_no_other_field(correct, tmp_path, capsys):
    mistagged, right = "650 _0 $aRoyal College of Physicians.", "610 20 $aRoyal College of Physicians."
    records = iso2709([book("b1", mistagged), book("b2", right)])
    decisions = tmp_path / "todo.csv"
    decisions.write_text(
        "scheme,value,label,decision,use,field\n"
        "label-derived,,Royal College of Physicians,use,n79129204,650\n",
        "utf-8",
    )
    out = correct(records, "--decisions", decisions)
    assert out["records.mrc"] == records
    [finding] = out.lines("findings.jsonl")
    assert (finding["work"], finding["action"]) == ("marc-control-number/b1", "reported")
    assert (out.summary["codes"], out.summary["notMade"]) == ({}, {"override-applied": 1})
    assert "1 of the 1 decisions applied to no heading" in capsys.readouterr().err
