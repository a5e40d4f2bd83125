from resolver.authorities.holdings import Override
from tests.catalogue import stated, subject, work
from tests.vocabulary import codes, resolve

WRONG = ("lc-subjects", "sh85103704")
STRICT = {"label-mismatch": "demote"}


def judged(overrides, label="Leechcraft", number=1, written="lc-subjects:sh85103704", **policy):
    resolved, findings = resolve(
        work(number, subjects=[subject(written, "Concept", label)]), overrides, **policy
    )
    assert resolve(resolved, overrides, **policy)[0] == resolved
    return stated(resolved["data"]["subjects"][0])[0], codes(findings)


def test_accept_silences_the_warning_in_any_spelling():
    assert judged([Override("lc", "sh 85103704", "accept")]) == (
        "lc-subjects:sh85103704",
        ["override-applied"],
    )


def test_demote_makes_it_label_derived():
    assert judged([Override(*WRONG, "demote")]) == ("label-derived:leechcraft", ["override-applied"])


def test_an_identifier_chosen_for_a_label_is_not_questioned_about_that_label():
    chosen = [Override(*WRONG, "use", label="LEECHCRAFT.", use_value="sh85083064")]
    assert judged(chosen, on=STRICT) == ("lc-subjects:sh85083064", ["override-applied"])
    assert judged(chosen, "Poetry") == ("lc-subjects:sh85103704", [])


def test_a_chosen_identifier_must_still_exist():
    chosen = [Override(*WRONG, "use", label="Leechcraft", use_value="sh85999999")]
    assert judged(chosen)[1] == ["override-applied", "unknown-identifier"]


def test_a_decision_for_one_work_outranks_the_rest_and_stays_on_that_work():
    overrides = [
        Override(*WRONG, "demote", label="Leechcraft"),
        Override(*WRONG, "accept", work="sierra-system-number/b2"),
    ]
    assert judged(overrides, number=2)[0] == "lc-subjects:sh85103704"
    assert judged(overrides, number=3)[0] == "label-derived:leechcraft"


def test_a_successor_is_subject_to_its_own_override():
    found = judged(
        [Override("lc-subjects", "sh85083064", "demote")], "Physic", written="lc-subjects:sh85000010"
    )
    assert found == ("label-derived:physic", ["identifier-superseded", "override-applied"])


def test_decisions_that_loop_are_ignored():
    loop = [
        Override(*WRONG, "use", use_value="sh85083064"),
        Override("lc", "sh85083064", "use", use_value=WRONG[1]),
    ]
    assert judged(loop) == ("lc-subjects:sh85103704", ["label-mismatch"])


def test_under_report_an_override_changes_nothing():
    found = judged([Override(*WRONG, "demote")], on={"override-applied": "report"})
    assert found == ("lc-subjects:sh85103704", ["override-applied", "label-mismatch"])
