from datetime import datetime

import pytest

from resolver.records.editing import Editor, Stamp
from tests.records.library import AUTHORITIES, BOOK, NAMES, SUBJECTS, authority, found, lines_of, marc, mend

UPDATE = {"update_headings": True}
BOTH = {"update_headings": True, "link": True}
NONCITIZENS = f"$0{SUBJECTS}sh85003545"
MARC8 = BOOK[:9] + " " + BOOK[10:]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("650 _0 $aAliens.$0sh85003545", "650 _0 $aNoncitizens.$0sh85003545"),
        ("650 _0 $aAliens$0sh85003545$zBrazil.", "650 _0 $aNoncitizens$0sh85003545$zBrazil."),
        ("651 _0 $aGlaschu (Scotland).$0n81039926", "651 _0 $aGlasgow (Scotland)$0n81039926"),
        (
            "710 1_ $aGlaschu (Scotland),$eauthor.$0n81039926",
            "710 1_ $aGlasgow (Scotland),$eauthor.$0n81039926",
        ),
        (
            "700 0_ $3Part 2:$aRambam,$d1135-1204,$0n78096039$eauthor.$5DLC",
            "700 1_ $3Part 2:$aMaimonides, Moses,$d1135-1204,$0n78096039$eauthor.$5DLC",
        ),
        (
            "100 1_ $aBredig, Georg,$d1868-$eauthor.$0n87114605",
            "100 1_ $aBredig, Georg,$d1868-1944,$eauthor.$0n87114605",
        ),
        (
            "600 10 $aBredig, Georg,$d1868-$vCorrespondence.$0n87114605",
            "600 10 $aBredig, Georg,$d1868-1944$vCorrespondence.$0n87114605",
        ),
        (
            "700 1_ $aBredig, Georg,$d1868-$4aut$0n87114605",
            "700 1_ $aBredig, Georg,$d1868-1944.$4aut$0n87114605",
        ),
        (
            "700 1_ $aPerez, Ana,$d1950-$eeditor.$0n90000012",
            "700 1_ $aNúñez, Ana,$d1950-$eeditor.$0n90000012",
        ),
        (
            "711 2_ $aMalaria Congress$d(1925 :$cRome),$jauthor.$0n90000013",
            "711 2_ $aCongress on Malaria$d(1925 :$cRome),$jauthor.$0n90000013",
        ),
        ("830 _0 $aIrrigation papers ;$v12.$0n90000001", "830 _4 $aThe water-supply paper ;$v12.$0n90000001"),
        (
            "730 02 $aIrrigation papers,$x0083-1131$0n90000001",
            "730 42 $aThe water-supply paper,$x0083-1131$0n90000001",
        ),
    ],
)
def test_a_heading_takes_the_authoritys_wording_and_keeps_the_rest(before, after):
    outcome = mend(before, **UPDATE)
    assert lines_of(outcome.record) == [after]
    assert outcome.changes[0].codes == ["heading-updated"]
    assert not mend(before).changes


def test_a_record_that_leaves_punctuation_out_gets_none():
    outcome = mend(
        "100 1_ $aBredig, Georg,$d1868-$eauthor$0n87114605", leader=BOOK.replace(" a ", " c "), **UPDATE
    )
    assert lines_of(outcome.record) == ["100 1_ $aBredig, Georg,$d1868-1944$eauthor$0n87114605"]


def test_a_240_takes_only_the_title():
    outcome = mend("100 1_ $aKaro, Joseph,$d1488-1575.", "240 10 $aDouble money$0nr92033925", **UPDATE)
    assert lines_of(outcome.record)[1] == "240 10 $aKesef mishneh$0nr92033925"


def test_a_240_does_not_change_its_1xx_but_follows_one_that_changes():
    name, title = "100 1_ $aBredig, Georg,$d1868-", "240 10 $aAnorganische Fermente"
    alone = mend(name, f"{title}$0n90000010", **UPDATE)
    assert (alone.changes, found(alone)) == ([], [("heading-updated", "reported")])
    assert "the 100 would have to change" in alone.findings[0].message
    both = mend(f"{name}$0n87114605", title, **BOTH)
    assert lines_of(both.record) == [f"{name}1944.$0n87114605", f"{title}$0{NAMES}n90000010"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["$aAliens.", "$aNoncitizens."], [f"$aNoncitizens.{NONCITIZENS}"]),
        (["$aAliens.", "$aResident aliens."], [f"$aNoncitizens.{NONCITIZENS}"]),
        (["$aNoncitizens$xHistory", "$aAliens$xHistory."], ["$aNoncitizens$xHistory"]),
        (["$aAliens$xHistory.$9kept", "$aNoncitizens$xHistory."], ["$aNoncitizens$xHistory.$9kept"]),
        (
            ["$aAliens$xLaw.$5A", "$aNoncitizens$xLaw.$5B"],
            ["$aNoncitizens$xLaw.$5A", "$aNoncitizens$xLaw.$5B"],
        ),
        (["$aMedicine$xLaw.", "$aMedicine$xLaw."], ["$aMedicine$xLaw.", "$aMedicine$xLaw."]),
    ],
)
def test_a_field_that_has_become_a_duplicate_is_dropped_unless_it_says_more(before, after):
    outcome = mend(*(f"650 _0 {each}" for each in before), **BOTH)
    assert lines_of(outcome.record) == [f"650 _0 {each}" for each in after]
    assert sum(each.after is None for each in outcome.changes) == len(before) - len(after)


def test_nothing_is_rewritten_beside_a_warning():
    outcome = mend("650 _0 $aAliens.$0sh85003545$0damaged", **UPDATE)
    assert found(outcome) == [("heading-updated", "reported"), ("malformed-identifier", "warned")]


def test_a_letter_that_the_encoding_lacks_holds_back_that_field_alone():
    lines = (
        "500 __ $aCaf? cr?me, d?j? vu ? c?t?",
        "700 1_ $aLasco, Johannes,$d1499-1560.",
        "650 _0 $aAliens.",
    )
    outcome = mend(content=marc(*lines, leader=MARC8).replace(b"?", b"\xe9"), **BOTH)
    assert [each.before.tag for each in outcome.changes] == ["650"]
    refused = [each for each in outcome.findings if each.tag == "700"]
    assert {each.action for each in refused} == {"reported"}
    assert "This change was not made" in refused[0].message
    assert outcome.standings == ["unidentified", "linked"]


def test_a_full_record_takes_the_changes_that_fit():
    lines = ["650 _0 $aMedicine.", "650 _0 $aHospitals.", *["505 0_ $a" + "x" * 9000] * 11]
    room = 99_999 - len(marc(*lines, "500 __ $a"))
    outcome = mend(*lines, "500 __ $a" + "x" * (room - 60), link=True)
    assert found(outcome) == [("heading-linked", "applied"), ("heading-linked", "reported")]


@pytest.mark.parametrize(
    ("source", "stamped"),
    [
        ([], "040 __ $dUkLW"),
        (["040 __ $aDLC$dOCLCO$erda"], "040 __ $aDLC$dOCLCO$dUkLW$erda"),
        (["040 __ $aDLC$dUkLW"], "040 __ $aDLC$dUkLW"),
    ],
)
def test_only_a_changed_record_is_stamped(source, stamped):
    editor = Editor(Stamp("UkLW", datetime(2026, 1, 2, 3, 4, 5)))
    outcome = mend(*source, "650 _0 $aMedicine.", link=True, editor=editor)
    assert lines_of(outcome.record)[:2] == ["005 20260102030405.0", stamped]
    assert not mend(*source, "650 _0 $aMedicine.", editor=editor).changes


def test_a_field_that_takes_several_steps_is_settled_in_one_run():
    on = dict.fromkeys(("label-mismatch", "malformed-identifier"), "demote")
    outcome = mend("710 0_ $aGlaschu (Scotland)$0n90000001$1nr92033925$0123", on=on, **BOTH)
    assert lines_of(outcome.record) == ["710 1_ $aGlasgow (Scotland)$0n81039926"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            "700 02 $iContainer of:$aRambam,$d1135-1204.$tMishneh Torah.$lEnglish.",
            "700 12 $iContainer of:$aMaimonides, Moses,$d1135-1204.$tMishneh Torah.$lEnglish.",
        ),
        (
            "600 10 $aPerez, Ana,$d1950-$tPoems$xConcordances.",
            "600 10 $aNúñez, Ana,$d1950-$tPoems$xConcordances.",
        ),
        (
            "811 2_ $aMalaria Congress$d(1925 :$cRome).$tReports ;$v3.",
            "811 2_ $aCongress on Malaria$d(1925 :$cRome).$tReports ;$v3.",
        ),
        ("710 1_ $aGlaschu (Scotland).$tLaws.", "710 1_ $aGlasgow (Scotland).$tLaws."),
    ],
)
def test_a_name_and_title_follows_its_authors_name_and_gets_no_identifier(before, after):
    noted, updated = mend(before, link=True), mend(before, **BOTH)
    assert (noted.changes, found(noted)) == ([], [("label-outdated", "reported")])
    assert (lines_of(updated.record), found(updated)) == ([after], [("heading-updated", "applied")])
    assert found(mend(after, **BOTH)) == []


def test_a_name_and_title_is_linked_if_its_new_wording_has_a_record():
    author = authority("n90000020", "100 1_ $aKaro, Joseph,$d1488-1575", "Caro, Joseph, 1488-1575")
    outcome = mend(
        "700 12 $aCaro, Joseph,$d1488-1575.$tKesef mishneh.", authorities=[*AUTHORITIES, author], **BOTH
    )
    assert lines_of(outcome.record) == [
        f"700 12 $aKaro, Joseph,$d1488-1575.$tKesef mishneh.$0{NAMES}nr92033925"
    ]


def test_a_name_and_title_with_its_authors_identifier_takes_the_closed_date():
    outcome = mend("700 12 $aBredig, Georg,$d1868-$tLetters.$0n87114605", **UPDATE)
    assert lines_of(outcome.record) == ["700 12 $aBredig, Georg,$d1868-1944.$tLetters.$0n87114605"]


def test_an_author_with_no_date_is_not_taken_for_a_variant():
    author = authority("n90000020", "100 1_ $aKaro, Joseph,$d1488-1575", "Caro, Joseph")
    outcome = mend("700 12 $aCaro, Joseph.$tLetters.", authorities=[*AUTHORITIES, author], **BOTH)
    assert (outcome.changes, found(outcome)) == ([], [])
