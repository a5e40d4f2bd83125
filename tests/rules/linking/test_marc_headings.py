import pytest

from resolver.authorities.holdings import Override
from resolver.authorities.keys import MOST_PER_KEY
from resolver.authorities.record import MarcHeading
from tests.rules.linking.records import RECORDS, established, field, resolved, summary, untyped

LINKED = "heading-linked"


@pytest.mark.parametrize(
    ("tag", "text", "vocabulary", "wanted"),
    [
        ("650", "HOSPITALS", None, "sh85062285"),
        ("650", "Hospitals", "mesh", "D006761"),
        ("650", "Medicine--History", None, "sh85083080"),
        ("650", "Malaria--drug therapy", "mesh", "D008288Q000188"),
        ("650", "DNA", None, "sh85037008"),
        ("650", "Reading", None, "sh85111662"),
        ("655", "Diaries", "lcgft", "gf2014026085"),
        ("655", "Diaries", None, "sh85037601"),
        ("600", "Maïmonides, Moses 1135-1204", None, "n78096039"),
        ("600", "Maimonides, Moses, 1135-1204", "mesh", "n78096039"),
        ("600", "Smith family", None, "sh85123667"),
        ("700", "Hilda, Saint", None, "n90000011"),
        ("710", "Alaska", None, "n79018447"),
        ("651", "Mississippi River", None, "sh85086206"),
        ("751", "Mississippi River", None, "sh85086206"),
        ("651", "Europe", None, "sh85045631"),
        ("651", "Europe", "mesh", "D005060"),
        ("651", "Ohio--Akron", "fast", "fst01204995"),
        ("730", "Field notes", None, "n90000009"),
    ],
)
def test_one_record_of_the_right_vocabulary_and_kind_is_linked(tag, text, vocabulary, wanted):
    assert summary(resolved(field(tag, text, vocabulary=vocabulary))) == (wanted, LINKED)


@pytest.mark.parametrize(
    ("tag", "text", "candidates"),
    [
        ("700", "Goad, Philip", "n00002585"),
        ("700", "King, Tom, Jr.", "n90000010"),
        ("700", "Rambam", "n78096039"),
        ("700", "Brown, J. (John)", "n90000004"),
        ("700", "Bredig, Georg, 1868-", "n87114605"),
        ("710", "Rand", "n90000005"),
        ("710", "IBM", "n90000006"),
        ("730", "Paris", "n90000007"),
        ("830", "Field notes", "n90000009"),
        ("650", "TNA", "sh85037008"),
        ("650", "Chemistry Organic", "sh85023022"),
        ("650", "Nurses and nursing", "sh85093349 sh85093362"),
        ("650", "Nurses and nursing--History", "sh85093349 sh85093362"),
        ("650", "Wards and wings", "sh85062285 sj90000099"),
        ("651", "Reading", "sh85111662"),
        ("651", "Hot Springs", "sh85062233"),
        ("651", "Bath", "n90000012"),
    ],
)
def test_what_is_not_safe_is_suggested_and_never_rewritten(tag, text, candidates):
    resolution = resolved(field(tag, text), update_headings=True)
    assert (summary(resolution), resolution.update) == ((None, f"link-suggested {candidates}"), None)


@pytest.mark.parametrize(
    ("tag", "text", "vocabulary"),
    [
        ("650", "Hospitals", "other"),
        ("650", "Hospitals--History", None),
        ("650", "Malaria--history", "mesh"),
        ("600", "Goad, Philip--History", None),
        ("700", "Bredig, Georg, 1901-1980", None),
        ("700", "Maimonides, Moses, 1135-1204. Mishneh Torah", None),
        ("600", "Maimonides, Moses, 1135-1204. Mishneh Torah", None),
        ("700", "Alaska", None),
        ("651", "Bath Region (England)", None),
    ],
)
def test_a_heading_that_rightly_has_no_record_is_left_in_silence(tag, text, vocabulary):
    assert summary(resolved(field(tag, text, vocabulary=vocabulary))) == (None,)


def test_bare_names_are_linked_on_request_but_not_by_a_variant_nor_to_several_people():
    def linked(text):
        return resolved(field("700", text), link_bare_names=True, update_headings=True).after.value

    assert [*map(linked, ("Goad, Philip", "Rambam", "Brown, J. (John)"))] == ["n00002585", "", ""]


def test_a_main_heading_is_linked_on_request_unless_the_whole_has_a_record():
    def linked(text):
        return summary(resolved(field("650", text), link_main_headings=True))

    assert linked("Hospitals--History") == ("sh85062285", LINKED)
    assert linked("Medicine--History") == ("sh85083080", LINKED)


def test_a_match_is_not_safe_when_the_store_has_left_some_of_its_records_out():
    titles = [
        established(f"n8{n:07}", f"130 _0 $aSeries {n}", variants=("Rand Project",))
        for n in range(MOST_PER_KEY - 1)
    ]
    later = established("n99999999", "110 2_ $aAnother Rand", variants=("Rand Project",))
    resolution = resolved(field("710", "Rand Project"), [*RECORDS, *titles, later], update_headings=True)
    assert summary(resolution) == (None, "link-suggested n90000005")


def test_a_heading_is_unknown_only_where_every_family_that_could_hold_it_is_whole():
    assert summary(resolved(field("650", "Hosptials--History"), complete={"sh"})) == (
        None,
        "unknown-heading sh85062285",
    )
    assert summary(resolved(field("651", "Atlantis"))) == (None, "unknown-heading")
    for tag, complete, lacking in (("650", {"n"}, "sh"), ("651", {"sh"}, "n")):
        resolution = resolved(field(tag, "Atlantis"), complete=complete)
        assert (resolution.findings, resolution.not_looked_up) == ([], lacking)


def test_an_unknown_name_is_offered_its_closed_dates_although_it_is_subdivided():
    resolution = resolved(field("600", "Bredig, Georg, 1868---Influence"))
    assert summary(resolution) == (None, "unknown-heading n87114605")
    assert resolution.findings[0].message.startswith("No record in LC subjects or LC names has")


def test_a_subdivision_in_a_main_headings_place_is_called_one():
    [subdivision], [neither] = (resolved(field("650", text)).findings for text in ("Maps", "Mops"))
    assert (subdivision.code, neither.code) == ("unknown-heading", "unknown-heading")
    assert "only a subdivision" in subdivision.message and "subdivision" not in neither.message


def test_a_heading_in_the_wrong_tag_is_not_linked_and_its_record_is_named():
    assert summary(resolved(field("651", "Medicine"))) == (None, "unknown-heading sh85083064")
    as_a_form = field("655", "Conference proceedings", vocabulary="fast")
    assert summary(resolved(as_a_form)) == (None, "unknown-heading fst00874640")


@pytest.mark.parametrize(
    ("tag", "text", "identifier", "wanted", "subfields"),
    [
        ("650", "Aliens", None, "sh85003545", "$aNoncitizens"),
        ("650", "Aliens--History", None, None, "$aNoncitizens"),
        ("650", "Aliens--@Alaska", None, "sh85003552", "$aNoncitizens"),
        ("650", "Computer games industry", None, "sh2006005259", "$aVideo games industry"),
        ("650", "Computer games industry", "sh2008007279", "sh2006005259", "$aVideo games industry"),
        ("650", "Aliens--History", "sh85003545", "sh85003545", "$aNoncitizens"),
        ("650", "Nurses and nursing", "sh85093362", "sh85093362", "$aNursing"),
        ("700", "Rambam, 1135-1204", None, "n78096039", "$aMaimonides, Moses,$d1135-1204"),
        ("700", "Bredig, Georg, 1868-", "n87114605", "n87114605", "$aBredig, Georg,$d1868-1944"),
        ("700", "Bredig, Georg, d. 1944", "n87114605", "n87114605", "$aBredig, Georg,$d1868-1944"),
    ],
)
def test_an_old_wording_is_rewritten_only_on_request(tag, text, identifier, wanted, subfields):
    heading = field(tag, text, identifier)
    resolution = resolved(heading, update_headings=True)
    assert "".join(f"${code}{each}" for code, each in resolution.update.heading.subfields) == subfields
    assert (resolution.after.value or None, resolution.update.parts) == (wanted, 1)
    assert "heading-updated" in summary(resolution)
    for policy in ({}, {"update_headings": True, "on": {"heading-updated": "report"}}):
        left = resolved(heading, **policy)
        assert left.update is None
        if not identifier:
            assert summary(left)[:2] == (None, "label-outdated")


@pytest.mark.parametrize(
    ("text", "identifier"),
    [
        ("Bredig, Georg", "n87114605"),
        ("משה בן מימון, 1135-1204", "n78096039"),
        ("Rambam, 1135-1204", "n87114605"),
    ],
)
def test_an_undated_name_another_script_and_a_wrong_identifier_are_never_rewritten(text, identifier):
    assert resolved(field("700", text, identifier), update_headings=True).update is None


def test_a_former_label_that_is_now_another_records_is_not_rewritten():
    records = [*RECORDS, established("sh90000020", "150 __ $aAliens")]
    assert resolved(field("650", "Aliens", "sh85003545"), records, update_headings=True).update is None
    assert summary(resolved(field("650", "Aliens"), records)) == ("sh90000020", LINKED)


@pytest.mark.parametrize(
    ("tag", "label", "concept_type", "wanted"),
    [
        ("650", "New topic", None, MarcHeading("", "", (("a", "New topic"),))),
        ("650", "New topic--Maps", None, None),
        (
            "700",
            "Doe, J. (Jo), 1900-",
            "Person",
            MarcHeading("100", "1 ", (("a", "Doe, J."), ("q", "(Jo),"), ("d", "1900-"))),
        ),
        ("700", "Jo, Queen of Spain, 1900-", "Person", None),
        ("710", "Spain. Army", "Organisation", None),
        ("710", "Sri Lanka", "Place", MarcHeading("110", "1 ", (("a", "Sri Lanka"),))),
    ],
)
def test_a_record_from_a_table_is_used_only_where_its_label_gives_the_subfields(
    tag, label, concept_type, wanted
):
    value = "sh90000030" if tag == "650" else "n90000030"
    records = [untyped(value, label, type=concept_type, variants=("Old wording",))]
    update = resolved(field(tag, "Old wording", value), records, update_headings=True).update
    assert (update and update.heading) == wanted


def test_a_tables_compound_is_rewritten_where_only_its_main_heading_differs():
    records = [untyped("sh85036048", "Deaf people--Education", variants=("Deaf--Education",))]
    resolution = resolved(field("650", "Deaf--Education"), records, update_headings=True)
    assert (resolution.update.heading.subfields, resolution.update.parts) == ((("a", "Deaf people"),), 1)
    assert resolution.after.value == "sh85036048"


def decision(label, value=None):
    action = "use" if value else "demote"
    return [Override("label-derived", label, action, label, use_scheme=value and "lc", use_value=value)]


def test_a_decision_links_without_being_asked_and_only_where_the_record_fits():
    chosen = decision("Nurses and nursing.", "sh85093362")

    def linked(tag, vocabulary=None):
        return summary(
            resolved(field(tag, "Nurses and nursing", None, vocabulary), overrides=chosen, link=False)
        )

    assert linked("650") == ("sh85093362", "override-applied")
    assert linked("650", "mesh") == linked("650", "other") == (None,)
    assert linked("610") == (None, "override-applied")  # Only reported, to say that the tag is wrong.


def test_a_decision_forbids_a_link_and_silences_a_note():
    for text in ("Hospitals", "Nurses and nursing", "Hosptials"):
        assert summary(resolved(field("650", text), overrides=decision(text))) == (None,)


def test_a_decision_mends_a_slip_in_a_main_heading_and_the_whole_is_then_linked():
    chosen = decision("Medicnie - History", "sh85083064")
    resolution = resolved(field("650", "Medicnie--History"), overrides=chosen, update_headings=True)
    assert summary(resolution) == ("sh85083080", "override-applied", "heading-updated", LINKED)
    assert (resolution.update.heading.subfields, resolution.update.parts) == ((("a", "Medicine"),), 1)


def test_an_identifier_that_a_cataloguer_withdrew_is_not_linked_again():
    withdrawn = [Override("lc-subjects", "sh85062285", "demote")]
    assert summary(resolved(field("650", "Hospitals"), overrides=withdrawn)) == (None,)
