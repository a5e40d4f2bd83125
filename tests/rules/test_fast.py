"""FAST's own wording, and that it stays apart from LC and MeSH."""

import pytest

from resolver.authorities.record import Authority
from tests.catalogue import concept, subject, work
from tests.vocabulary import record, resolve

LABELS = [
    ("New Hampshire", "Place"),
    ("New Hampshire--Concord", "Place"),
    ("Massachusetts--Concord", "Place"),
    ("Education", "Concept"),
    ("Education--Finance", "Concept"),
    ("Finance", "Concept"),
    ("Noncitizens", "Concept"),
    ("American Civil War (United States : 1861-1865)", "Meeting"),
    ("1900-1999", "Period"),
    ("2000-2099", "Period"),
    ("Since 1945", "Period"),
    ("Peroneal nerve", "Concept"),
    ("Volcanoes", "Concept"),
    ("Calendars", "Genre"),
    *[("History", "Concept")] * 30,
]
FAST = [
    Authority("fast", f"fst{1000001 + 1111 * at:08}", label, type=kind)
    for at, (label, kind) in enumerate(LABELS)
]
IDS = {each.label: each.id for each in FAST}
LC = [
    record("sh85003545", "Noncitizens", variants=("Aliens",)),
    record("sh85040989", "Education"),
    record("sh85099978", "Perineal nerve"),
    record("sh85061212", "History"),
    record("sh99005024", "History", usage="subdivision"),
    record("sh85041037", "Education--History", "compound"),
    record("sh85018851", "Calendars"),
    record("sh99001483", "Calendars", None, usage="subdivision"),
]


def findings_for(label, identifier, records=(*LC, *FAST)):
    node = subject(identifier, "Concept", label)
    if " - " in label:
        node["concepts"] = [concept(None, "Concept", part) for part in label.split(" - ")]
    _, findings = resolve(work(subjects=[node]), records=records)
    return [
        (each["code"], each["message"], [suggestion["label"] for suggestion in each["suggestions"]])
        for each in findings
        if each["code"] != "type-corrected"
    ]


@pytest.mark.parametrize(
    ("label", "cited", "code", "suggested"),
    [
        ("New Hampshire - Concord", "New Hampshire--Concord", None, None),
        ("Concord (N.H.)", "New Hampshire--Concord", None, None),
        ("Education - Finance", "Education--Finance", None, None),
        ("American Civil War (1861-1865)", "American Civil War (United States : 1861-1865)", None, None),
        ("1900 - 1999", "1900-1999", None, None),
        ("20th century", "1900-1999", "label-outdated", []),
        ("21st century", "2000-2099", "label-outdated", []),
        ("1945-", "Since 1945", "label-outdated", []),
        ("19th century", "1900-1999", "label-mismatch", []),
        ("1900", "1900-1999", "label-mismatch", []),
        ("Education - Trout", "Volcanoes", "label-mismatch", []),
        ("Calendars", "Volcanoes", "label-mismatch", []),
        ("1900-1950", "1900-1999", "label-mismatch", []),
        ("Aliens", "Noncitizens", "label-outdated", []),
        ("Education - Trout", "Education", "identifier-broader", []),
        ("Education - Finance", "Education", "label-mismatch", ["Education--Finance"]),
        ("New Hampshire - Concord", "New Hampshire", "label-mismatch", ["New Hampshire--Concord"]),
        ("New Hampshire - Concord", "Massachusetts--Concord", "label-mismatch", ["New Hampshire--Concord"]),
        ("Concord (N.H.)", "Massachusetts--Concord", "label-mismatch", ["New Hampshire--Concord"]),
        ("New Hampshire", "New Hampshire--Concord", "identifier-narrower", ["New Hampshire"]),
        ("Perineal nerve", "Volcanoes", "label-mismatch", []),
    ],
)
def test_a_fast_heading_is_one_whole(label, cited, code, suggested):
    findings = findings_for(label, f"fast:{IDS[cited]}")
    assert [(each[0], each[2]) for each in findings] == ([(code, suggested)] if code else [])


def test_a_malformed_value_is_told_what_it_should_be():
    [(code, message, suggested)] = findings_for("Education", "fast:fst0")
    assert (code, suggested) == ("malformed-identifier", ["Education"])
    assert "FAST" in message


@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("Peroneal nerve", "sh85099978"),
        ("Volcanoes", "sh85040989"),
        ("Volcanoes", "subject_"),
        ("Volcanoes", IDS["Volcanoes"].removeprefix("fst")),
        ("History", "sh99005024"),
        ("Calendars", "sh99001483"),
        ("Education - History", "sh85041037"),
    ],
)
def test_loading_fast_changes_no_finding_on_an_lc_heading(label, value):
    identifier = f"lc-subjects:{value}"
    assert findings_for(label, identifier) == findings_for(label, identifier, LC)
