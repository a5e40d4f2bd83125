"""What the minter will see."""

import csv
import json

from tests.catalogue import subject, work
from tests.replay.backlog import saved, summary

HEADINGS = [
    ("lc-subjects:n81039926", "Place", "Glasgow"),
    ("lc-names:n81039926", "Organisation", "Glasgow"),
    ("lc-names:n81039926", "Place", "Glasgow"),
    ("lc-subjects:sh85083080", "Concept", "Medicine - History"),
    (None, "Concept", "History"),
    ("lc:=1+1", "Concept", "Sums"),
]


def backlog(tmp_path, headings):
    works = [json.dumps(work(subjects=[subject(*each)])).encode() for each in headings]
    return saved(tmp_path / "in.jsonl", works)


def redirects(out):
    return sorted(map(",".join, csv.reader((out / "redirects.csv").read_text("utf-8").splitlines()[1:])))


def test_a_minter_that_keeps_types_distinct_needs_a_redirect_for_a_change_of_type(replay, tmp_path, out):
    replay(backlog(tmp_path, HEADINGS), "--minter-types", "distinct")
    assert summary(out)["concepts"] == {"before": 7, "after": 6}
    assert redirects(out) == [
        "label-derived,history,Concept,lc-subjects,sh99005024,Concept,no",
        "label-derived,medicine,Concept,lc-subjects,sh85083064,Concept,yes",
        "lc,'=1+1,Concept,label-derived,sums,Concept,yes",
        "lc-names,n81039926,Organisation,lc-names,n81039926,Place,yes",
        "lc-subjects,n81039926,Place,lc-names,n81039926,Place,yes",
    ]


def test_with_types_merged_no_id_is_redirected_to_itself_or_away_from_another_type(replay, tmp_path, out):
    more = [(None, "Person", "Medicine"), ("lc-subjects:n81039926", "Organisation", "Glasgow")]
    replay(backlog(tmp_path, HEADINGS + more))
    assert (summary(out)["concepts"], summary(out)["redirects"]) == ({"before": 6, "after": 7}, 4)
    assert redirects(out) == [
        "label-derived,history,Concept,lc-subjects,sh99005024,Concept,no",
        "label-derived,medicine,Concept,lc-subjects,sh85083064,Concept,no",
        "lc,'=1+1,Concept,label-derived,sums,Concept,yes",
        "lc-subjects,n81039926,Organisation,lc-names,n81039926,Place,yes",
    ]


def test_a_link_is_a_redirect_and_a_dry_run_shows_it(replay, tmp_path, out):
    works = backlog(tmp_path, [(None, "Concept", "Medicine")])
    printed = replay(works, "--link", "--dry-run").stdout
    assert "1  linked" in printed and "1  heading-linked" in printed and "new one: 1." in printed
    replay(works, "--link")
    assert redirects(out) == ["label-derived,medicine,Concept,lc-subjects,sh85083064,Concept,yes"]
