"""Public IDs that outlive a correction or a link."""

import json

import pytest

from tests.catalogue import concept, contributor, identifier, subject, work
from tests.minter import Minter, holders_in
from tests.replay.backlog import saved, summary

HEADER = "old_scheme,old_value,old_type,new_scheme,new_value,new_type,sole\n"
GLASGOW = "lc-names:n81039926"


@pytest.fixture
def resolve(here, example_store, tmp_path):
    """Replays some Works into a new folder, and gives that folder."""

    def run(works, *flags, status=0):
        out = tmp_path / f"run-{len([*tmp_path.glob('run-*')])}"
        source = saved(tmp_path / "in.jsonl", [json.dumps(each).encode() for each in works])
        flags = ("--store", example_store, "--out", out, "--processes", 1, *flags)
        done = here("replay", source, *flags, status=status)
        return done.stderr if status else out

    return run


def works_in(out):
    return [json.loads(line) for line in (out / "works.jsonl").read_bytes().splitlines()]


def predecessors(works):
    return [holder.get("predecessorIdentifier") for holder in holders_in(works)]


def kept_by(resolve, works, *flags):
    return resolve(works, *flags, "--predecessors", resolve(works, *flags) / "redirects.csv")


def test_a_corrected_or_linked_identifier_inherits_its_public_id(resolve):
    headings = [
        subject("lc-subjects:n81039926 ", "Place", "Glasgow"),
        subject(None, "Concept", "Hospitals"),
        subject("lc-subjects:sh85083080", "Concept", "Medicine - History"),
    ]
    works, minter = [work(number, subjects=[each]) for number, each in enumerate(headings)], Minter()
    before = {minter.ids[each] for each in minter.mint(works)}
    out = kept_by(resolve, works, "--link")
    assert {minter.ids[each] for each in minter.mint(works_in(out))} == before
    assert predecessors(works_in(out)[0]) == [identifier("lc-subjects:n81039926 ", "Place")] * 2
    assert summary(out)["publicIds"] == {"kept": 4, "needRedirect": 0}


@pytest.mark.parametrize(
    ("uses", "wanted"), [((1, 2), "nlm-mesh:n81039926"), ((2, 2), "lc-subjects:n81039926")]
)
def test_the_most_used_old_identifier_is_chosen_and_then_the_first(resolve, uses, wanted):
    olds = ["lc-subjects:n81039926"] * uses[0] + ["nlm-mesh:n81039926"] * uses[1]
    out = kept_by(
        resolve, [work(n, subjects=[subject(old, "Place", "Glasgow")]) for n, old in enumerate(olds)]
    )
    assert predecessors(works_in(out)) == [identifier(wanted, "Place")] * 2 * len(olds)
    assert summary(out)["publicIds"] == {"kept": 1, "needRedirect": 1}


def test_every_node_with_the_new_identifier_has_it_changed_or_not(resolve):
    wrong = work(1, subjects=[subject("lc-subjects:n81039926", "Place", "Glasgow")])
    right = work(
        2,
        contributors=[contributor(GLASGOW, "Place", "Glasgow")],
        production=[{"places": [concept(GLASGOW, "Place", "Glasgow")]}],
    )
    out = kept_by(resolve, [wrong, right])
    assert predecessors(works_in(out)) == [identifier("lc-subjects:n81039926", "Place")] * 4
    # The new identifier has had a public ID of its own all along.
    assert summary(out)["publicIds"] == {"kept": 0, "needRedirect": 1}
    again = resolve(works_in(out), "--predecessors", out / "redirects.csv")
    assert (works_in(again), summary(again)["changed"]) == (works_in(out), 0)


def test_so_has_a_node_that_is_no_heading_and_is_not_resolved(resolve):
    demoted = subject("lc:damaged", "Place", "Paris")
    works = [work(subjects=[demoted], production=[{"places": [concept(None, "Place", "Paris")]}])]
    out = kept_by(resolve, works)
    assert predecessors(works_in(out)) == [identifier("lc:damaged", "Place")] * 3
    assert summary(out)["coverage"] == summary(resolve(works))["coverage"]


def test_an_old_identifier_that_is_still_in_use_is_no_predecessor(resolve, tmp_path):
    rows = [
        "label-derived,history,Concept,lc-subjects,sh85061212,Concept,no",
        "lc-subjects,sh85062285,Concept,lc-subjects,sh85083064,Concept,yes",
        "label-derived,hospitals,Concept,lc-subjects,sh85062285,Concept,no",
    ]
    (tmp_path / "redirects.csv").write_text(HEADER + "\n".join(rows), "utf-8-sig")
    headings = [("sh85061212", "History"), ("sh85083064", "Medicine")]
    works = [work(subjects=[subject(f"lc-subjects:{value}", "Concept", label) for value, label in headings])]
    assert works_in(resolve(works, "--predecessors", tmp_path / "redirects.csv")) == works


def test_a_minter_that_keeps_types_distinct_gets_a_predecessor_for_a_change_of_type(resolve):
    works, minter = [work(contributors=[contributor(GLASGOW, "Organisation", "Glasgow")])], Minter(False)
    minter.mint(works)
    minter.mint(works_in(kept_by(resolve, works, "--minter-types", "distinct")))
    assert [*minter.ids.values()] == [0, 0]
    assert predecessors(works_in(kept_by(resolve, works))) == [None]


def test_a_minted_work_is_left_as_it_is(resolve):
    wrong = work(1, subjects=[subject("lc-subjects:n81039926", "Place", "Glasgow")])
    minted = work(2, subjects=[subject(GLASGOW, "Place", "Glasgow")])
    minted["state"]["canonicalId"] = "a2222222"
    assert works_in(kept_by(resolve, [wrong, minted]))[1] == minted


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (b"scheme,value\n", "is not a replay's redirects.csv: it has no column old_scheme"),
        (HEADER.encode() + b"a,b,c,d,e,f,perhaps\n", "line 2: sole is 'perhaps'"),
        (HEADER.encode() + b"a,b,c,d,e,f,yes\na,b", "line 3: it has another number of cells"),
        (HEADER.encode() + b"a,\xe9,c,d,e,f,yes\n", "is not UTF-8"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(resolve, tmp_path, content, error):
    (tmp_path / "old.csv").write_bytes(content)
    said = resolve([work()], "--predecessors", tmp_path / "old.csv", status=1)
    assert "old.csv" in said and error in said


def test_the_file_is_not_lost_to_a_run_in_its_own_folder(here, example_store, resolve, tmp_path):
    out = resolve([work(subjects=[subject("lc-subjects:n81039926", "Place", "Glasgow")])])
    before, flags = (
        (out / "redirects.csv").read_bytes(),
        ("--store", example_store, "--out", out, "--overwrite"),
    )
    other = saved(tmp_path / "other.jsonl", [json.dumps(work()).encode()])
    here("replay", other, *flags, "--predecessors", out / "redirects.csv")
    assert (out / "redirects-kept-1.csv").read_bytes() == before
