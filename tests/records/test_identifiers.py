import pytest

from resolver.authorities.holdings import Override
from resolver.authorities.record import Authority
from tests.records.library import AUTHORITIES, NAMES, SUBJECTS, found, lines_of, marc, mend
from tests.vocabulary import record

MAIMONIDES = "$aMaimonides, Moses,$d1135-1204"
COLLEGE = "710 2_ $aRoyal College of Physicians,"
KARO = "100 1_ $aKaro, Joseph,$d1488-1575,$eauthor."
WITH_FAST = [*AUTHORITIES, Authority("fast", "fst01014893", "Medicine", kind="topic")]


@pytest.mark.parametrize(
    "lines",
    [
        [f"100 1_ {MAIMONIDES},$0https://id.loc.gov/authorities/names/n78096039$eauthor.$4aut"],
        [f"700 1_ $iTranslation of:{MAIMONIDES}.$0(DLC)n  78096039$1http://id.loc.gov/rwo/agents/n78096039"],
        [f"800 1_ {MAIMONIDES} ;$v3.$0n78-96039"],
        [f"830 _4 $aThe water-supply paper$h[microform] ;$v12.$x0083-1131$0{NAMES}n90000001"],
        [f"751 __ $aGlasgow (Scotland),$epublication place.$0{NAMES}n81039926"],
        [KARO, f"240 10 $aKesef mishneh$0{NAMES}nr92033925"],
        ["650 12 $aMalaria$xdrug therapy.$0(DNLM)D008288Q000188"],
        [f"650 _0 $aMedicine.$0482913$0{SUBJECTS}sh85083064$1http://www.wikidata.org/entity/Q11190"],
        [f"650 _0 $aHospitals$0{SUBJECTS}sh85062285$zGlasgow (Scotland)$0{NAMES}n81039926"],
        [f"880 1_ $6700-00$aמשה בן מימון$0{NAMES}n78096039"],
        [f"662 __ $aScotland$dGlasgow$2naf$0{NAMES}n81039926"],
        [f"700 1_ $6880-01{MAIMONIDES}.", f"880 1_ $6700-01/(2/r\u200f$aמשה בן מימון$0{NAMES}n78096039"],
    ],
)
def test_a_right_identifier_is_checked_and_is_no_finding(lines):
    outcome = mend(*lines)
    assert (outcome.findings, outcome.changes) == ([], [])
    assert outcome.standings[-1] == "checked"


@pytest.mark.parametrize("tag", ["130", "630", "730", "830", "751", "810", "811", "656", "690"])
@pytest.mark.parametrize("code", "01")
def test_a_wrong_identifier_is_found_in_every_controlled_field(tag, code):
    outcome = mend(f"{tag} 00 $aRight.", f"{tag} 00 $aBeowulf.${code}{NAMES}n78096039")
    [finding] = outcome.findings
    assert (finding.code, finding.tag, finding.path) == ("label-mismatch", tag, f"/{tag}/1")
    assert not outcome.changes


@pytest.mark.parametrize(
    ("before", "after", "code"),
    [
        ("$0(DLC)no 98020932$eauthor.", "$0(DLC)n  79129204$eauthor.", "identifier-superseded"),
        (
            f"$0{NAMES}no98020932$1https://id.loc.gov/rwo/agents/no98020932",
            f"$0{NAMES}n79129204$1https://id.loc.gov/rwo/agents/n79129204",
            "identifier-superseded",
        ),
        (f"$0{NAMES}no98020932$0{NAMES}n79129204", f"$0{NAMES}n79129204", "identifier-superseded"),
        (f"$0n79129204$0{SUBJECTS}n79129204", f"$0n79129204$0{NAMES}n79129204", "identifier-normalised"),
        ("$0(DCL)n79129204", "$0(DLC)n79129204", "identifier-repaired"),
        (f"$0{NAMES}n79129204n$5DLC", f"$0{NAMES}n79129204$5DLC", "identifier-repaired"),
    ],
)
def test_an_identifier_is_replaced_in_place_in_its_own_style(before, after, code):
    outcome = mend(COLLEGE + before)
    assert (lines_of(outcome.record), found(outcome)) == ([COLLEGE + after], [(code, "applied")])
    only_reported = mend(COLLEGE + before, on={code: "report"})
    assert (only_reported.changes, found(only_reported)) == ([], [(code, "reported")])


def test_an_880_is_mended_with_its_pair_and_is_never_linked():
    pair, other = f"{COLLEGE}$6880-02$0", "880 2_ $6710-02$a王立内科医協会$0"
    outcome = mend(pair + "no98020932", other + "no98020932", "880 _0 $6650-00$aMedicine.", link=True)
    assert lines_of(outcome.record) == [pair + "n79129204", other + "n79129204", "880 _0 $6650-00$aMedicine."]
    assert [each.tag for each in outcome.findings] == ["710", "880"]


def test_the_same_240_is_read_with_each_records_own_name():
    title = f"240 10 $aKesef mishneh$0{NAMES}nr92033925"
    assert found(mend(f"100 1_ {MAIMONIDES}.", title)) == [("label-mismatch", "warned")]


def test_a_malformed_value_stays_unless_it_is_to_be_demoted():
    line = "650 _0 $aMedicine.$0nonsense$9local"
    assert found(mend(line)) == [("malformed-identifier", "warned")]
    assert lines_of(mend(line, on={"malformed-identifier": "demote"}).record) == ["650 _0 $aMedicine.$9local"]


def test_a_mistyped_uri_is_not_respelled_as_an_identifier_that_does_not_exist():
    outcome = mend(f"{COLLEGE}$0{NAMES}n n79129204")
    assert (outcome.changes, found(outcome)) == ([], [("unknown-identifier", "warned")])


def test_a_demoted_heading_is_linked_in_the_same_pass():
    outcome = mend("650 _0 $aHospitals.$0sh85083064", on={"label-mismatch": "demote"}, link=True)
    assert lines_of(outcome.record) == ["650 _0 $aHospitals.$0sh85062285"]
    assert outcome.changes[0].codes == ["label-mismatch", "heading-linked"]


def test_a_rejected_record_keeps_even_what_could_be_mended():
    outcome = mend(
        COLLEGE + "$0no98020932", "650 _0 $aHospitals.$0sh85083064", on={"label-mismatch": "reject"}
    )
    assert outcome.rejection.startswith("label-mismatch: ")
    assert found(outcome) == [("identifier-superseded", "reported"), ("label-mismatch", "rejected")]


@pytest.mark.parametrize(
    ("style", "written"),
    [
        ("http", f"{SUBJECTS}sh85083064"),
        ("https", f"https{SUBJECTS[4:]}sh85083064"),
        ("number", "(DLC)sh85083064"),
    ],
)
def test_a_new_identifier_goes_last_in_the_chosen_style(style, written):
    outcome = mend("650 _0 $aMedicine.$5DLC", link=True, style=style)
    assert lines_of(outcome.record) == [f"650 _0 $aMedicine.$5DLC$0{written}"]


@pytest.mark.parametrize(
    ("code", "is_linked"), [("lcsh", True), ("fast", False), ("mesh", False), ("aat", False)]
)
def test_a_field_whose_indicator_and_source_disagree_is_not_linked(code, is_linked):
    assert bool(mend(f"650 _0 $aMedicine.$2{code}", link=True).changes) is is_linked


def test_a_follower_is_not_linked_to_the_master():
    assert not mend(f"700 1_ {MAIMONIDES},$jFollower of.", link=True).changes


def test_every_heading_has_one_standing():
    outcome = mend(
        "650 _0 $aMedicine.$0sh85083064$0sh 85083064",
        "650 _0 $aHospitals.",
        "700 1_ $aNobody.",
        "650 _4 $aHospitals.",
        "650 _7 $aMedicine$2fast$0(OCoLC)fst01014893",
        "655 _7 $aDiaries.$2lcgft$0gf2014026085",
        "650 _0 $a",
        link=True,
    )
    assert outcome.standings == ["checked", "linked", "unidentified", "other", "other", "unchecked:gf", None]
    assert outcome.unchecked == ["gf2014026085"]


def test_fast_is_checked_where_the_store_holds_it_and_the_field_names_it():
    wrong, right = "$aHospitals$0(OCoLC)fst01014893", "$aMedicine$0(OCoLC)fst01014893$0(DLC)sh85062285"
    assert found(mend(f"650 _7 {wrong}$2fast", authorities=WITH_FAST)) == [("label-mismatch", "warned")]
    assert not mend(f"650 _0 {wrong}", f"650 _7 {right}$2fast", authorities=WITH_FAST).findings


def test_a_decision_can_be_for_one_record_and_can_choose_a_local_identifier():
    authorities = [*AUTHORITIES, Authority("ours", "wards/1", "Hospitals"), record("sh85000002", "Wards")]
    decision = Override(
        "lc-subjects",
        "sh85000002",
        "use",
        work="marc-control-number/b1",
        use_scheme="ours",
        use_value="wards/1",
    )
    line = "650 _0 $aHospitals.$0sh85000002"
    outcome = mend(line, authorities=authorities, decisions=[decision])
    assert lines_of(outcome.record) == ["650 _0 $aHospitals.$0(ours)wards/1"]
    assert not mend(*lines_of(outcome.record), authorities=authorities).findings
    assert not mend(content=marc(line, number="b2"), authorities=authorities, decisions=[decision]).changes
