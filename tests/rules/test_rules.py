import pytest

from resolver import InvalidSetting, Policy
from tests.catalogue import concept, contributor, genre, stated, subject, work
from tests.vocabulary import codes, resolve

MAIMONIDES = "Maimonides, Moses, 1135-1204"


def as_subject(qualified, concept_type, label, **policy):
    resolved, findings = resolve(work(subjects=[subject(qualified, concept_type, label)]), **policy)
    return resolved and resolved["data"]["subjects"][0], findings


@pytest.mark.parametrize(
    ("written", "label", "wanted", "wanted_type", "wanted_codes"),
    [
        ("lc-subjects:sh85083064", "Medicine.", None, "Concept", ""),
        ("viaf:100185495", "Medicine", None, "Concept", ""),
        ("lc-subjects:sh 85083064", "Medicine", "lc-subjects:sh85083064", "Concept", "identifier-normalised"),
        ("lc:sh85083064", "Medicine", "lc-subjects:sh85083064", "Concept", "scheme-corrected"),
        ("nlm-mesh:n81039926", "Glasgow", "lc-names:n81039926", "Place", "scheme-corrected type-corrected"),
        ("lc-subjects:sh sh85083064", "Medicine", "lc-subjects:sh85083064", "Concept", "identifier-repaired"),
        ("lc-subjects:sh sh85083064", "Volcanoes", None, "Concept", "malformed-identifier"),
        ("lc:subject_", "Astrolabes.", "label-derived:astrolabes", "Concept", "malformed-identifier"),
        ("lc-subjects:sh85999999", "Volcanoes", None, "Concept", "unknown-identifier"),
        ("lc-subjects:sj96004989", "Never loaded", None, "Concept", ""),
        ("lc-subjects:sh85123347", "Slaves", None, "Concept", "label-outdated"),
        ("lc-subjects:sh85083064", "Volcanoes", None, "Concept", "label-mismatch"),
        ("lc-subjects:sh2010105253", "Pathology", None, "Concept", "identifier-narrower"),
        ("lc-subjects:sh2009006440", "Jacuzzi family", None, "Agent", "type-corrected"),
        (
            "lc-subjects:sh85000010",
            "Physic",
            "lc-subjects:sh85083064",
            "Concept",
            "identifier-superseded label-outdated",
        ),
        (
            "lc-subjects:sh85060317",
            "Hercules in myth",
            "lc-names:no2014084680",
            "Person",
            "identifier-superseded type-corrected label-outdated",
        ),
        (
            "lc-names:no98020932",
            "Royal Society (Great Britain)",
            "lc-names:n79129204",
            "Organisation",
            "identifier-superseded type-corrected",
        ),
        (
            "lc-subjects:sh85000050",
            "Journals",
            "lc-subjects:gf2014026085",
            "Concept",
            "identifier-superseded",
        ),
        ("lc-subjects:sh85000020", "Infirmaries and verse", None, "Concept", "deprecated-identifier"),
        ("lc-subjects:sh85000030", "Ouroboros", None, "Concept", "deprecated-identifier"),
        ("lc-subjects:sh85000040", "Dead ends", None, "Concept", "deprecated-identifier"),
        ("nlm-mesh:D008288Q000188", "Malaria--drug therapy", None, "Concept", ""),
        ("nlm-mesh:D001921Q000188", "Brain--drug therapy", None, "Concept", "invalid-qualifier"),
        ("nlm-mesh:D008288Q000999", "Malaria--lore", None, "Concept", "unknown-identifier"),
        (
            "nlm-mesh:D008289Q000188",
            "Malaria--drug therapy",
            "nlm-mesh:D008288Q000188",
            "Concept",
            "identifier-superseded",
        ),
        (
            "weco-authority:ada 1",
            "Ada",
            "weco-authority:people/ada",
            "Person",
            "identifier-superseded type-corrected",
        ),
        ("weco-authority:nobody", "Nobody", None, "Concept", "unknown-identifier"),
    ],
)
def test_a_subject_and_its_repeat_end_alike_with_one_set_of_findings(
    written, label, wanted, wanted_type, wanted_codes
):
    node, findings = as_subject(written, "Concept", label)
    assert node == subject(wanted or written, wanted_type, label)
    assert codes(findings) == wanted_codes.split()


def test_a_finding_has_the_public_shape():
    _, [finding] = resolve(work(contributors=[contributor("lc-names:n78096039", "Agent", MAIMONIDES)]))
    assert finding.pop("generation")
    assert finding == {
        "work": "sierra-system-number/b1",
        "path": "/data/contributors/0/agent",
        "label": MAIMONIDES,
        "code": "type-corrected",
        "severity": "correction",
        "action": "applied",
        "before": {"scheme": "lc-names", "value": "n78096039", "type": "Agent"},
        "after": {"scheme": "lc-names", "value": "n78096039", "type": "Person"},
        "authorityLabel": MAIMONIDES,
        "suggestions": [],
        "message": "The authority gives n78096039 the type Person, not Agent.",
    }


def test_a_split_record_suggests_its_successors():
    _, [finding] = as_subject("lc-subjects:sh85000020", "Concept", "Infirmaries and verse")
    assert {each["value"] for each in finding["suggestions"]} == {"sh85062285", "sh85103704"}


def test_a_record_with_no_type_changes_none():
    assert as_subject("lc-subjects:sh85000001", "Place", "Typeless things")[1] == []


def test_a_type_that_is_wrong_only_on_the_repeat_is_corrected():
    node = subject("lc-names:n81039926", "Place", "Glasgow")
    node["concepts"][0]["type"] = "Organisation"
    resolved, findings = resolve(work(subjects=[node]))
    assert resolved == work(subjects=[subject("lc-names:n81039926", "Place", "Glasgow")])
    assert codes(findings) == ["type-corrected"]


@pytest.mark.parametrize(
    ("written", "label", "before", "after", "wanted"),
    [
        ("lc-subjects:sh85103704", "Poetry", "Genre", "Genre", []),
        ("lc-subjects:sh85103704", "Poetry", "Place", "Concept", ["type-corrected"]),
        ("lc-names:n81039926", "Glasgow", "Genre", "Place", ["type-corrected"]),
        ("lc-names:n78096039", MAIMONIDES, "Genre", "Genre", ["type-not-allowed"]),
    ],
)
def test_a_genre_takes_only_the_types_that_it_can_hold(written, label, before, after, wanted):
    resolved, findings = resolve(work(genres=[genre(written, before, label)]))
    assert (resolved, codes(findings)) == (work(genres=[genre(written, after, label)]), wanted)


def test_a_compound_genre_is_compared_whole_when_its_first_concept_has_the_identifier():
    parts = [
        concept("lc-subjects:sh2010105253", "Genre", "Pathology"),
        concept(None, "Concept", "Early works to 1800"),
    ]
    assert resolve(work(genres=[{"label": "Pathology - Early works to 1800", "concepts": parts}]))[1] == []


@pytest.mark.parametrize(
    ("slot", "before", "after", "code"),
    [
        ("agents", "Agent", "Person", "type-corrected"),
        ("places", "Place", "Place", "type-not-allowed"),
        ("dates", "Period", "Period", "type-not-allowed"),
    ],
)
def test_a_production_slot_takes_only_the_types_that_it_can_hold(slot, before, after, code):
    resolved, [finding] = resolve(
        work(production=[{slot: [concept("lc-names:n78096039", before, MAIMONIDES)]}])
    )
    assert stated(resolved["data"]["production"][0][slot][0])[1] == after
    assert (finding["code"], finding["path"]) == (code, f"/data/production/0/{slot}/0")


def test_the_parts_of_a_compound_get_their_identifiers_and_types():
    node, findings = as_subject("lc-subjects:sh2010105253", "Concept", "Pathology - Early works to 1800")
    assert node["concepts"] == [
        concept("lc-subjects:sh85098685", "Concept", "Pathology"),
        concept("lc-subjects:sh99001366", "Genre", "Early works to 1800"),
    ]
    assert [each["path"] for each in findings] == [f"/data/subjects/0/concepts/{n}" for n in (0, 1)]


@pytest.mark.parametrize(
    ("written", "label", "code"),
    [
        ("lc-subjects:sh 85083064", "Medicine", "identifier-normalised"),
        ("lc-subjects:sh sh85083064", "Medicine", "identifier-repaired"),
        ("lc-names:sh85083064", "Medicine", "scheme-corrected"),
        ("lc-subjects:sh85060317", "Hercules in myth", "identifier-superseded"),
        ("lc-names:n81039926", "Glasgow", "type-corrected"),
        ("lc-subjects:sh2010105253", "Pathology - Early works to 1800", "constituent-identified"),
    ],
)
def test_a_correction_under_report_changes_nothing(written, label, code):
    node, findings = as_subject(written, "Concept", label, on={code: "report"})
    assert node == subject(written, "Concept", label)
    assert (findings[0]["code"], findings[0]["action"]) == (code, "reported")
    assert findings[0]["after"] != findings[0]["before"]


def test_a_repair_that_is_only_reported_is_no_warning():
    on = {"identifier-repaired": "report", "malformed-identifier": "reject"}
    node, findings = as_subject("lc-subjects:sh sh85083064", "Concept", "Medicine", on=on)
    assert (stated(node)[0], codes(findings)) == ("lc-subjects:sh sh85083064", ["identifier-repaired"])


def test_a_pair_keeps_the_label_of_its_replaced_descriptor_as_a_former_one():
    node, findings = as_subject("nlm-mesh:D008289Q000188", "Concept", "Marsh Fever - drug therapy")
    assert stated(node)[0] == "nlm-mesh:D008288Q000188"
    assert codes(findings)[:2] == ["identifier-superseded", "label-outdated"]


def test_lc_never_leaves_even_when_corrections_are_only_reported():
    on = {"scheme-corrected": "report", "identifier-repaired": "report"}
    assert stated(as_subject("lc:sh85083064", "Concept", "Medicine", on=on)[0])[0] == "lc-subjects:sh85083064"
    assert (
        stated(as_subject("lc:sh sh85083064", "Concept", "Medicine", on=on)[0])[0] == "label-derived:medicine"
    )


def test_a_demoted_heading_does_not_take_the_wrong_records_type():
    node, findings = as_subject("lc:n81039926", "Person", "Müller, Anna.", on={"label-mismatch": "demote"})
    assert node == subject("label-derived:muller, anna", "Person", "Müller, Anna.")
    assert [(each["code"], each["action"]) for each in findings] == [("label-mismatch", "demoted")]


def test_a_demoted_label_with_no_latin_letters_is_left_unidentified():
    resolved, _ = resolve(work(contributors=[contributor("lc:?", "Person", "李時珍")]))
    assert resolved["data"]["contributors"][0]["agent"]["id"] == {
        "type": "Unidentifiable",
        "otherIdentifiers": [],
    }


def test_a_rejected_works_corrections_are_not_called_applied():
    headings = [
        subject("lc:sh85083064", "Concept", "Medicine"),
        subject("lc-subjects:sh85999999", "Concept", "X"),
    ]
    resolved, findings = resolve(work(subjects=headings), on={"unknown-identifier": "reject"})
    assert (resolved, [each["action"] for each in findings]) == (None, ["reported", "rejected"])


def test_the_type_table_and_the_genre_scheme_are_settings():
    node, _ = as_subject("lc-subjects:sh2009006440", "Agent", "Jacuzzi family", types={"family": "Person"})
    assert stated(node)[1] == "Person"
    for scheme in ("lc", "lc-subjects", "lc-genres"):
        node, _ = as_subject(f"{scheme}:gf 2014026085", "Genre", "Diaries", genre_form_scheme="lc-genres")
        assert stated(node)[0] == "lc-genres:gf2014026085"


@pytest.mark.parametrize(
    "settings",
    [
        {"on": {"unknown": "warn"}},
        {"on": {"type-corrected": "demote"}},
        {"on": {"invalid-work": "warn"}},
        {"types": {"family": "Clan"}},
        {"genre_form_scheme": "lc"},
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(settings):
    with pytest.raises(InvalidSetting):
        Policy(**settings)
