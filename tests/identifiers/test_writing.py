import pytest

from resolver.identifiers import (
    PUBLISHED_SCHEMES,
    STYLES,
    Flaw,
    flaw_of,
    local,
    page_url,
    parse,
    respell,
    write,
)
from tests.identifiers.test_spellings import SPELLINGS

LC = "id.loc.gov/authorities"


def read(value):
    return parse(value, PUBLISHED_SCHEMES)


@pytest.mark.parametrize(
    ("value", "address", "number"),
    [
        ("n78096039", f"{LC}/names/n78096039", "(DLC)n78096039"),
        ("gf2014026295", f"{LC}/genreForms/gf2014026295", "(DLC)gf2014026295"),
        ("sj96004895", f"{LC}/childrensSubjects/sj96004895", "(DLC)sj96004895"),
        ("D008288", "id.nlm.nih.gov/mesh/D008288", "(DNLM)D008288"),
        ("fst01180924", "id.worldcat.org/fast/1180924", "(OCoLC)fst01180924"),
    ],
)
def test_each_style_is_read_back_and_has_no_flaw(value, address, number):
    written = [write(read(value), style) for style in STYLES]
    assert written == [f"http://{address}", f"https://{address}", number]
    assert {(read(each).value, flaw_of(each)) for each in written} == {(value, None)}
    assert page_url(read(value)).startswith(f"https://{address}")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (f"https://{LC}/names/no98020932", f"https://{LC}/names/n79129204"),
        (f"https://{LC}/subjects/sh85010718.html", f"https://{LC}/names/no2018059987.html"),
        ("http://id.loc.gov/rwo/agents/no98020932", "http://id.loc.gov/rwo/agents/n79129204"),
        ("https://id.loc.gov/rwo/agents/nn 79129204x", "https://id.loc.gov/rwo/agents/n79129204"),
        ("(uri) https://lccn.loc.gov/no98020932.", "(uri) https://lccn.loc.gov/n79129204."),
        ("(DLC)no98020932", "(DLC)n79129204"),
        ("(DLC)no 98020932", "(DLC)n  79129204"),
        ("(DCL)no98020932", "(DLC)n79129204"),
        ("no98020932", "n79129204"),
        ("sh sh85058663", "sh85058663"),
        (f"https://{LC}/subjects/shsh85058663", f"https://{LC}/subjects/sh85058663"),
        ("http://id.nlm.nih.gov/mesh/2014/D000005Q000293", "http://id.nlm.nih.gov/mesh/D000007"),
        ("https://ncbi.nlm.nih.gov/mesh/?term=D008287", "https://ncbi.nlm.nih.gov/mesh/?term=D008288"),
        (f"https://{LC}/subjects/sh85080001", "https://id.nlm.nih.gov/mesh/D008288"),
        ("http://id.worldcat.org/fast/fst00800000", "http://id.worldcat.org/fast/fst01180924"),
        ("https://id.worldcat.org/fast/800000", "https://id.worldcat.org/fast/1180924"),
        ("(OCoLC)fst0", "(OCoLC)fst01180924"),
    ],
)
def test_a_replacement_takes_the_style_of_the_old_value(old, new):
    assert respell(read(new), like=old) == new


@pytest.mark.parametrize(
    ("value", "flaw", "mended"),
    [
        (f"http://{LC}/subjects/n81039926", Flaw.WRONG_PATH, f"http://{LC}/names/n81039926"),
        ("https://idlocgov/authorities/names/n81039926", Flaw.BROKEN_URI, f"https://{LC}/names/n81039926"),
        (f"http://{LC}/names/n 81039926", Flaw.BROKEN_URI, f"http://{LC}/names/n81039926"),
        ("http://idnlmnihgov/mesh/D008288", Flaw.BROKEN_URI, "http://id.nlm.nih.gov/mesh/D008288"),
        ("(DNLM)n81039926", Flaw.WRONG_SOURCE, "(DLC)n81039926"),
    ],
)
def test_a_flaw_is_named_and_respelling_mends_it(value, flaw, mended):
    assert (flaw_of(value), respell(read(value), like=value)) == (flaw, mended)


def test_any_other_valid_spelling_is_right_as_it_stands():
    spellings = [each for listed in SPELLINGS.values() for each in listed]
    flawed = [each for each in spellings if flaw_of(each)]
    assert flawed == [
        each for each in spellings if any(sign in each for sign in ("idlocgov", "names/sh", "subjects/gf"))
    ]
    for each in spellings:
        mended = respell(read(each), like=each)
        assert (read(mended), flaw_of(mended)) == (read(each), None)


def test_a_local_identifier_is_written_bare():
    assert respell(local("ours", "p12"), like=f"http://{LC}/names/n81039926") == "p12"
