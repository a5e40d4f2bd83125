"""Label-derived values as Wellcome's own transformers make them."""

import csv
import json

import pytest

from resolver.errors import InvalidSetting
from tests.contract.records import record, sierra_bib
from tests.correct.conftest import correct, resolver, store  # noqa: F401
from transformers_contract import BrokenContract, check_work, marc_json_to_work, marc_to_work, sierra_to_work

CLUB = "710 2_ $aClub Foof,$epublisher."


def values(tree):
    """In the Work's order: a subject's, and then its concepts'."""
    if isinstance(tree, dict) and tree.get("identifierType") == {"id": "label-derived"}:
        return [tree["value"]]
    children = tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ()
    return [value for child in children for value in values(child)]


def without_values(work):
    return json.loads(json.dumps(work), object_hook=lambda node: node | {"value": None})


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        (CLUB, ["club foof,"]),
        ("100 1_ $aMénière, P.,$eauthor.", ["meniere, p"]),
        ("700 12 $aDefoe, Daniel.$tRoxana,$kSelections.", ["defoe, daniel. roxana,"]),
        ("700 12 $aGobineau.$tFigures ..", ["gobineau. figures .."]),
        ("710 1_ $aUnited States.$bCongress$n(94th :$d1975)", ["united states. congress 1975)"]),
        ("711 2_ $aCongress$n(2nd :$d1901 :$cRome),$jauthor.", ["congress 1901 : rome),"]),
        ("600 10 $aHood, Basil,$d1876-1978.", ["hood, basil, 1876-1978"] * 2),
        ("600 10 $aHood, Basil,$edepicted.", ["hood, basil, depicted", "hood, basil,"]),
        ("600 10 $aHood, B.$xHealth$vDiaries.", ["hood, b. health", "hood, b", "health", "diaries"]),
        ("610 20 $aGuild.$bCourt$d(1901)$xHistory.", ["guild. court (1901)", "guild. court", "history"]),
        ("611 20 $aFair$n(1st :$d1851)", ["fair 1851)"] * 2),
        ("650 _0 $aMedicine.$zU.S.$vTexts.", ["medicine. - u.s. - texts", "medicine", "u.s", "texts"]),
        ("650 _0 $aArt$yTo 146 B.C.", ["art - to 146 b.c", "art", "to 146 bc"]),
        ("650 _0 $aArt$y[MDCCL.]", ["art - [mdccl.]", "art", "mdccl"]),
        ("650 _0 $aArt$yM.DCC.L. (1750)", ["art - m.dcc.l. (1750)", "art", "1750"]),
        ("650 _0 $aArt$yCivil War, 1861-1865", ["art - civil war, 1861-1865", "art", "civil war, 1861-1865"]),
        ("648 _7 $aca. 1900.$2local", ["ca. 1900"] * 2),
        ("651 _0 $aBath :$xMaps", ["bath : - maps", "bath", "maps"]),
        ("655 _7 $aTracts,$zEngland.$2rbgenr", ["tracts,", "england"]),
        ("630 00 $aBible,$vTexts.", ["bible - texts", "bible", "texts"]),
        ("650 _0 $aMedicine,$0sh85083064", []),
    ],
)
def test_only_the_values_differ_from_the_default_form(line, wanted):
    work = marc_to_work(record(line), label_derived="wellcome")
    assert values(work) == wanted
    assert without_values(work) == without_values(marc_to_work(record(line)))
    check_work(work, label_derived="wellcome")


def test_the_check_is_told_which_form_to_expect():
    work = marc_to_work(record(CLUB), label_derived="wellcome")
    with pytest.raises(BrokenContract, match="should be 'club foof', which the label gives"):
        check_work(work)
    with pytest.raises(BrokenContract, match="should be 'club foof,'"):
        check_work(json.dumps(work).replace("club foof,", "Club Foof,"), label_derived="wellcome")
    with pytest.raises(ValueError, match="not label or wellcome"):
        marc_to_work(record(CLUB), label_derived="welcome")


def test_every_way_in_takes_the_option_and_ours_is_the_default(example_store, tmp_path):
    marc = record(CLUB)
    assert values(marc_json_to_work(marc.as_dict(), label_derived="wellcome")) == ["club foof,"]
    (tmp_path / "in").mkdir()
    (tmp_path / "in/1.mrc").write_bytes(marc.as_marc())
    (tmp_path / "in/2.json").write_text(f"{marc.as_json()}\n{json.dumps(sierra_bib(marc))}\n")
    command = (
        "replay",
        tmp_path / "in",
        "--store",
        example_store,
        "--out",
        tmp_path / "out",
        "--processes",
        1,
    )
    for flags, value in (((), "club foof"), (("--label-derived", "wellcome"), "club foof,")):
        resolver(*command, "--overwrite", *flags)
        works = (tmp_path / "out/works.jsonl").read_bytes().splitlines()
        assert values(list(map(json.loads, works))) == [value] * 3
    with pytest.raises(InvalidSetting, match="another --label-derived"):
        resolver(*command, "--resume")


def test_a_heading_is_linked_alike_in_either_form(correct):  # noqa: F811
    lines = (
        "610 20 $aRoyal College of Physicians,$edepicted.",
        "600 10 $aNúñez, Ana,$d1950-$edepicted.",
        "600 10 $aNúñez, Ana,$d1950-$vDiaries.",
        "710 2_ $aRoyal College of Physicians,$epublisher.",
    )
    ours, theirs = (
        correct(record(*lines).as_marc(), "--link", "--label-derived", form, command="replay")
        for form in ("label", "wellcome")
    )
    assert without_values(theirs.lines("works.jsonl")) == without_values(ours.lines("works.jsonl"))
    for number in (b"n79129204", b"n90000012"):
        assert theirs["works.jsonl"].count(number) == ours["works.jsonl"].count(number) == 3


def test_the_labels_of_wellcomes_real_agents_give_their_real_values(real_data):
    with (real_data / "works/snapshot-concepts.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    agents = [row for row in rows if (row["scheme"], row["type"]) == ("label-derived", "Agent")]
    bib = sierra_bib(record(*["700 12 $a$t "] * len(agents)))
    for field, row in zip(bib["varFields"][1:], agents, strict=True):
        field["subfields"][0]["content"] = row["label"].replace("\\n", "\n")
    assert len(agents) > 7000
    assert values(sierra_to_work(bib, label_derived="wellcome")) == [
        row["value"].replace("\\n", "\n") for row in agents
    ]
