"""A subdivision's identifier where the heading with the same label belongs."""

import pytest

from resolver.authorities.holdings import Override
from resolver.authorities.record import Authority
from tests.catalogue import concept, genre, stated, subject, work
from tests.vocabulary import codes, record, resolve, retired


def subdivision(value, label, kind="topic", **more):
    return record(value, label, kind, usage="subdivision", **more)


RECORDS = [
    record("sh85061212", "History"),
    subdivision("sh99005024", "History", variants=("Annals",)),
    record("sh85083064", "Medicine"),
    record("sh85093463", "Nutrition--Requirements", "compound"),
    subdivision("sh99005695", "Nutrition--Requirements", "compound"),
    record("sh85014152", "Biography"),
    subdivision("sh99001237", "Biography", "genre"),
    record("sh85037601", "Diaries", None),
    subdivision("sh99001602", "Diaries", None),
    record("D019497", "Diary", "genre", variants=("Diaries",)),
    record("sh85018851", "Calendars"),
    subdivision("sh99001483", "Calendars"),
    record("gf2014026055", "Calendars", "genre"),
    subdivision("sh99002416", "Prevention"),
    retired("sh85000060", "Prevention"),
    record("sj00000001", "Prevention"),
    record("n00000001", "Prevention", "title"),
    record("sh85000061", "Prevention", usage=None),
    record("sh85000062", "Precaution", variants=("Prevention",)),
    record("D006664", "History"),
    subdivision("Q000266", "history"),
    Authority("local", "h1", "Trade", usage="heading"),
    Authority("local", "s1", "Trade", usage="subdivision"),
]
HISTORY = "lc-subjects:sh99005024"


def check(overrides=(), on=None, **data):
    return resolve(work(**data), overrides, RECORDS, on=on or {})


def with_concepts(*concepts):
    label = " - ".join(each["label"] for each in concepts)
    return {**subject(None, "Concept", label), "concepts": list(concepts)}


@pytest.mark.parametrize(
    ("written", "label", "wanted"),
    [
        (HISTORY, "History", "sh85061212"),
        (HISTORY, "history.", "sh85061212"),
        (HISTORY, "History - Philosophy", "sh85061212"),
        (HISTORY, "History--Philosophy", "sh85061212"),
        ("lc-subjects:sh99005695", "Nutrition - Requirements", "sh85093463"),
        ("lc-subjects:sh99001237", "Biography - 20th century", "sh85014152"),
        ("lc-subjects:sh99001483", "Calendars", "sh85018851"),
        ("nlm-mesh:Q000266", "History", "D006664"),
        ("local:s1", "Trade", "h1"),
    ],
)
def test_at_the_head_of_a_subject_it_is_a_mismatch_and_nothing_is_written(written, label, wanted):
    subjects = [subject(written, "Concept", label)]
    resolved, findings = check(subjects=subjects)
    [warning] = [each for each in findings if each["severity"] == "warning"]
    assert warning["code"] == "label-mismatch"
    assert "is the subdivision" in warning["message"]
    assert [each["value"] for each in warning["suggestions"]] == [wanted]
    before, after = (
        [stated(each)[0] for each in (node, *node["concepts"])]
        for node in (subjects[0], resolved["data"]["subjects"][0])
    )
    assert after == before


@pytest.mark.parametrize(
    ("written", "label", "wanted"),
    [
        ("lc-subjects:sh85061212", "History", ""),
        (HISTORY, "Medicine - History", "identifier-broader constituent-identified"),
        (HISTORY, "History - History", "identifier-broader constituent-identified"),
        (HISTORY, "", ""),
        (HISTORY, "Annals", "label-outdated"),
        ("lc-subjects:sh99001237", "Biography", "type-corrected"),
        ("lc-subjects:sh99001602", "Diaries", ""),
        ("lc-subjects:sh99002416", "Prevention", ""),
    ],
)
def test_it_passes_after_the_head_as_a_form_and_where_no_heading_has_its_label(written, label, wanted):
    _, findings = check(subjects=[subject(written, "Concept", label)])
    assert codes(findings) == wanted.split()


def test_of_concepts_with_their_own_identifiers_only_the_first_is_a_main_heading():
    history, medicine = concept(HISTORY, "Concept", "History"), concept(None, "Concept", "Medicine")
    _, findings = check(subjects=[with_concepts(medicine, history), with_concepts(history, medicine)])
    assert [(each["code"], each["path"]) for each in findings] == [
        ("label-mismatch", "/data/subjects/1/concepts/0")
    ]


def test_a_headings_identifier_may_subdivide_as_it_does_in_lcs_own_records():
    parts = concept(None, "Concept", "Medicine"), concept("lc-subjects:sh85061212", "Concept", "History")
    assert check(subjects=[with_concepts(*parts)])[1] == []


def test_a_genre_may_have_a_subdivisions_identifier():
    assert check(genres=[genre(HISTORY, "Genre", "History")])[1] == []


def test_it_can_be_demoted_or_accepted():
    subjects = [subject(HISTORY, "Concept", "History")]
    resolved, _ = check(on={"label-mismatch": "demote"}, subjects=subjects)
    assert stated(resolved["data"]["subjects"][0]) == ("label-derived:history", "Concept")
    _, findings = check([Override("lc-subjects", "sh99005024", "accept")], subjects=subjects)
    assert codes(findings) == ["override-applied"]
