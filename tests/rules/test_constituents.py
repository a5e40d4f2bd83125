import pytest

from resolver.authorities.keys import MOST_PER_KEY
from resolver.authorities.record import Component
from resolver.rules.constituents import identify_constituents
from resolver.rules.heading import Relation
from tests.rules.labels.shelf import ask, heading, record

ART = record("sh85007461", "Art", usage="heading")
HISTORY = record("sh85061212", "History", usage="heading")
ITS_HISTORY = record("sh99005024", "History", usage="subdivision")
SPAIN = record("n79006971", "Spain", "geographic", usage="heading")
GRANADA = record("n79060577", "Granada (Spain)", "geographic", usage="heading")


def identified(label, compound, *records, relation=Relation.SAME, complete=True):
    if isinstance(compound, str):
        compound = record("sh00000001", compound, usage="heading")
    found = ask(identify_constituents, heading(label), compound, relation, records=records, complete=complete)
    return {index: each.id for index, each in found.items()}


def test_usage_tells_a_heading_from_a_subdivision_and_position_breaks_the_tie():
    assert identified("History - History", "History--History", HISTORY, ITS_HISTORY) == {
        0: HISTORY.id,
        1: ITS_HISTORY.id,
    }


def test_labels_and_not_positions_pair_concepts_with_components():
    assert identified("Spain - Art", "Art--Spain", ART, SPAIN) == {0: SPAIN.id, 1: ART.id}


@pytest.mark.parametrize(
    "others",
    [
        [HISTORY],
        [ITS_HISTORY, record("sh99000002", "History", usage="subdivision")],
        [record("sj99000002", "History", usage="subdivision")],
        [record("gf2014026295", "History")],
        [record("Q000266", "history", usage="subdivision")],
        [record("sh99000002", "History", usage="subdivision", deprecated=True)],
        [record("sh99000002", "Annals", usage="subdivision", variants=("History",))],
        [record("n99000002", "History", "title")],
        [
            ITS_HISTORY,
            *(record(f"n{i:08}", f"Band {i}", variants=("History",)) for i in range(MOST_PER_KEY - 1)),
        ],
    ],
    ids=["heading", "two", "children", "genre", "mesh", "deprecated", "variant", "name", "cut-off"],
)
def test_a_subdivision_stays_unless_exactly_one_record_fits(others):
    assert identified("Art - History", "Art--History", ART, *others) == {0: ART.id}


def test_a_childrens_heading_is_built_from_childrens_headings():
    own = record("sj96004000", "Art", usage="heading")
    assert identified("Art - Spain", record("sj00000001", "Art--Spain"), ART, own, SPAIN) == {
        0: own.id,
        1: SPAIN.id,
    }


def test_a_components_kind_tells_a_form_from_a_topic():
    form, topic = (
        record(f"sh9900164{i}", "Maps", kind, usage="subdivision")
        for i, kind in enumerate(["genre", "topic"])
    )
    compound = record(
        "sh00000001", "Art--Maps", components=(Component(ART.id), Component(label="Maps", kind="genre"))
    )
    assert identified("Art - Maps", compound, ART, form, topic) == {0: ART.id, 1: form.id}


def test_every_component_of_a_subdivision_is_a_subdivision():
    compound = record("sh2002006165", "History--20th century", usage="subdivision")
    found = identified(
        "Art - History - 20th century", compound, HISTORY, ITS_HISTORY, relation=Relation.BROADER
    )
    assert found == {1: ITS_HISTORY.id}


def test_a_local_place_is_read_through_the_larger_one():
    namesake = record("n00000009", "Granada", "geographic")
    label, compound = "Art - Spain - Granada", "Art--Spain--Granada"
    assert identified(label, compound, ART, SPAIN, GRANADA, namesake) == {
        0: ART.id,
        1: SPAIN.id,
        2: GRANADA.id,
    }
    assert identified(label, compound, ART, SPAIN, namesake) == {0: ART.id, 1: SPAIN.id}


def test_an_untyped_heading_is_a_subdivision_only_where_the_catalogue_has_a_place():
    alps = record("sh85003839", "Alps", usage="heading")
    assert identified("Art - @Alps", "Art--Alps", alps) == {1: alps.id}
    assert identified("Art - Alps", "Art--Alps", alps) == {}


def test_a_component_with_no_record_is_trusted_only_if_its_family_is_not_held():
    compound = record("sh00000001", "Art--Spain", components=(Component(ART.id), Component(SPAIN.id)))
    assert identified("Art - Spain", compound, ART) == {0: ART.id, 1: SPAIN.id}
    assert identified("Art - Spain", compound, ART, complete={"sh", "n"}) == {0: ART.id}


def test_a_deprecated_component_gives_way_to_its_successor():
    old = record("sh00000002", "Art", deprecated=True, replaced_by=(ART.id,))
    compound = record("sh00000001", "Art--Spain", components=(Component(old.id), Component(SPAIN.id)))
    assert identified("Art - Spain", compound, old, ART, SPAIN) == {0: ART.id, 1: SPAIN.id}


def test_a_concept_matches_its_component_by_a_variant_or_despite_a_typo():
    people = record("sh85123347", "Enslaved persons", usage="heading", variants=("Slaves",))
    found = identified(
        "Slaves - Histroy", "Enslaved persons--History", people, ITS_HISTORY, relation=Relation.VARIANT
    )
    assert found == {0: people.id, 1: ITS_HISTORY.id}


@pytest.mark.parametrize(
    ("label", "own", "expected"),
    [
        ("Art - Spain - History", ART, {0: ART.id}),
        ("History - History", ITS_HISTORY, {1: ITS_HISTORY.id}),
        ("History - Art - History", ITS_HISTORY, {2: ITS_HISTORY.id}),
        ("Art - History - Spain - History", ITS_HISTORY, {}),
        ("Art - @Spain - @Granada", GRANADA, {2: GRANADA.id}),
        ("Spain. Cortes - History", SPAIN, {}),
    ],
)
def test_a_broader_identifier_goes_to_the_one_concept_that_it_names(label, own, expected):
    assert identified(label, own, relation=Relation.BROADER) == expected


def test_a_mismatch_identifies_nothing():
    assert identified("Art - Iceland", "Art--Spain", ART, relation=Relation.DIFFERENT) == {}
