"""A heading with the identifier of its parent, its author or an earlier name."""

import pytest

from tests.catalogue import subject, work
from tests.vocabulary import record, resolve

RECORDS = [
    record("n79021846", "University of Michigan", "corporate", variants=("Michigan University",)),
    record("n79106618", "University of Michigan. Survey Research Center", "corporate"),
    record("n00000001", "University of Michigan. Department of Botany", "corporate"),
    record("n00000002", "University of Michigan. Library", None, variants=("University of Michigan. Books",)),
    record("n00000003", "University of Michigan. Annual report", "name-title"),
    record("n00000004", "University of Michigan. Union", "corporate", deprecated=True),
    record("D000001", "University of Michigan. Chess Club", "corporate"),
    record("n00000005", "Michigan", "geographic"),
    record("n00000006", "Michigan. Legislature", "corporate"),
    record("n78096039", "Maimonides, Moses, 1135-1204", "personal"),
    record("n00000007", "Maimonides, Moses, 1135-1204. Mishneh Torah", None),
    record("n00015403", "Watson, George", "personal", undifferentiated=True),
    record(
        "n00000008", "United Press International", "corporate", doubtful_variants=("UP Associations", "INS")
    ),
    record("n00000009", "INS", "corporate"),
    record("sh85123347", "Enslaved persons", variants=("Slaves",)),
    record("sh85138568", "Tumors", variants=("Tumours",)),
    record("sh85026458", "Islamic art", variants=("Art, Islamic",)),
    record("sh85039735", "Drugs"),
    record("sh85083064", "Medicine"),
    record("n85083064", "Smith, John", "personal"),
]


def found(label, value, concept_type="Concept"):
    """Each finding that is no correction of a scheme or a type, with what it suggests."""
    _, findings = resolve(work(subjects=[subject(f"lc:{value}", concept_type, label)]), records=RECORDS)
    return {
        each["code"]: [suggestion["value"] for suggestion in each["suggestions"]]
        for each in findings
        if each["code"] not in ("scheme-corrected", "type-corrected")
    }


@pytest.mark.parametrize(
    ("label", "parent", "own"),
    [
        ("University of Michigan. Survey Research Center.", "n79021846", "n79106618"),
        ("University of Michigan. Survey Research Center, issuing body.", "n79021846", "n79106618"),
        ("University of Michigan. Survey Research Center--History", "n79021846", "n79106618"),
        ("Michigan University. Survey Research Center", "n79021846", "n79106618"),
        ("University of Michigan. Dept. of Botany", "n79021846", "n00000001"),
        ("University of Michigan. Books", "n79021846", "n00000002"),
        ("Michigan. Legislature", "n00000005", "n00000006"),
    ],
)
def test_a_parents_identifier_is_a_mismatch_where_the_subordinate_has_a_record(label, parent, own):
    assert found(label, parent, "Organisation") == {"label-mismatch": [own]}


@pytest.mark.parametrize(
    ("label", "value", "suggested"),
    [
        ("University of Michigan. Chess Club", "n79021846", []),
        ("University of Michigan. Union", "n79021846", []),
        ("University of Michigan--Library", "n79021846", []),
        ("University of Michigan. Survey Research Center--History", "n79106618", []),
        ("University of Michigan. Annual report", "n79021846", ["n00000003"]),
        ("Maimonides, Moses, 1135-1204. Mishneh Torah.", "n78096039", ["n00000007"]),
        ("Maimonides, Moses, 1135-1204. Letters", "n78096039", []),
    ],
)
def test_it_stays_a_note_for_a_work_or_where_there_is_no_record(label, value, suggested):
    assert found(label, value) == {"identifier-broader": suggested}


@pytest.mark.parametrize(
    ("label", "value", "is_outdated"),
    [
        ("Slaves--Brazil", "sh85123347", True),
        ("Tumours--Brazil", "sh85138568", True),
        ("Enslaved persons--Brazil", "sh85123347", False),
        ("Tumor--Brazil", "sh85138568", False),
        ("Art, Islamic--Brazil", "sh85026458", False),
    ],
)
def test_an_old_main_heading_is_outdated_although_it_is_subdivided(label, value, is_outdated):
    assert list(found(label, value)) == ["label-outdated"] * is_outdated + ["identifier-broader"]


def test_a_record_that_stands_for_several_people_is_noted_unless_it_is_the_wrong_one():
    assert list(found("Watson, George.", "n00015403", "Person")) == ["undifferentiated-name"]
    assert list(found("Holmes, Mary", "n00015403", "Person")) == ["label-mismatch"]


def test_an_earlier_name_is_a_former_label_unless_it_has_a_record():
    assert found("UP Associations", "n00000008", "Organisation") == {"label-outdated": []}
    assert found("INS", "n00000008", "Organisation")["label-mismatch"] == ["n00000009"]


def test_a_number_that_has_lost_its_prefix_is_repaired_by_its_label():
    for label, value in (("Medicine", "sh85083064"), ("Smith, John", "n85083064")):
        _, findings = resolve(work(subjects=[subject("lc:85083064", "Concept", label)]), records=RECORDS)
        assert (findings[0]["code"], findings[0]["after"]["value"]) == ("identifier-repaired", value)
    assert list(found("Volcanoes", "85083064")) == ["malformed-identifier"]
