import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from resolver.authorities.keys import (
    fold,
    former_id_key,
    implied_by,
    label_key,
    naco_key,
    search_keys,
    subdivision_key,
    successor_key,
)
from resolver.authorities.naco import naco
from resolver.authorities.record import Authority


@pytest.mark.parametrize(
    ("label", "folded"),
    [
        ("Hospitals--Spain.", "hospitals spain"),
        ("Qurʼan", "quran"),
        ("Qur'an", "quran"),
        ("Łódź (Poland)", "lodz poland"),
        ("Ærø, Straße", "aero strasse"),
        ("Chaĭkovskiĭ, I︠U︡riĭ", "chaikovskii iurii"),
        ("C++", "c++"),
        ("Ὅμηρος", "ομηροσ"),
        ("\u200fمُحَمَّد، ٦٣٢", "محمد 632"),
        ("हिन्दी", "हिन्दी"),
        ("ＡＢＣ", "abc"),
    ],
)
def test_fold_drops_only_what_does_not_tell_labels_apart(label, folded):
    assert fold(label) == folded


@given(st.text() | st.text(st.characters(max_codepoint=127)))
def test_fold_is_the_same_in_any_unicode_form_and_on_either_path(label):
    assert fold(unicodedata.normalize("NFD", label)) == fold(unicodedata.normalize("NFC", label))
    assert fold(label + " é") == f"{fold(label)} e".strip()


@pytest.mark.parametrize(
    ("label", "stems"),
    [
        ("Glasgow (Scotland)", ["~glasgow"]),
        ("Winnicott, D. W. (Donald Woods), 1896-1971", ["~winnicott d w"]),
        ("Muḥammad, Prophet, d. 632", ["~muhammad prophet"]),
        ("Orwell, George, 1903-1950. 1984", []),
        ("Art--Washington (State)", []),
        ("COVID-19", []),
        ("Smith, John", []),
    ],
)
def test_a_qualified_label_is_also_found_by_its_stem(label, stems):
    assert search_keys(Authority("lc-names", "n00000001", label)) == [fold(label), *stems]


def test_keys_are_distinct_short_and_never_empty():
    record = Authority(
        "lc-names",
        "n00000001",
        "",
        variants=("Art", "ART.", "...", "x" * 300),
        deprecated=True,
        replaced_by=("n00000002",),
        former_ids=("n00000003",),
    )
    assert search_keys(record) == [
        "art",
        "x" * 200,
        *(naco_key("n", label) for label in ("...", "x" * 300)),
        former_id_key("n00000003"),
        successor_key("n00000002"),
    ]


@pytest.mark.parametrize(
    ("label", "form"),
    [
        ("Smith, John, 1900-1980", "SMITH, JOHN 1900 1980"),
        ("Aristotle, 384-322 B.C.", "ARISTOTLE 384 322 B C"),
        ("Smith,", "SMITH"),
        ("O'Brien, [Flann]", "OBRIEN, FLANN"),
        ("Ærø, Þórður Łukasz", "AERO, THORDUR LUKASZ"),
        ("Qurʼan--Criticism, interpretation, etc.", "QURAN--CRITICISM INTERPRETATION ETC"),
        ("Arab-Israeli conflict--1993---Influence", "ARAB ISRAELI CONFLICT--1993--INFLUENCE"),
        ("C++ & C# @ $5 in B♭", "C++ & C# @ $5 IN B♭"),
        ("\x98The \x9cHobbit", "HOBBIT"),
        ("محمد ٦٣٢", "محمد 632"),
    ],
)
def test_naco_form(label, form):
    assert naco(label) == naco(unicodedata.normalize("NFD", label)) == form


def test_a_subdivision_form_is_no_familys_label():
    assert subdivision_key(["Michigan", "Detroit"]) != naco_key("z", "Michigan--Detroit")


def test_fast_is_found_only_by_naco_key_so_that_it_crowds_out_no_lc_record():
    assert search_keys(Authority("fast", "fst01204739", "Nevada (State)")) == [
        naco_key("fast", "Nevada (State)")
    ]
    assert search_keys(Authority("fast", "shelf-12", "Nevada")) == ["nevada"]


@given(st.lists(st.text(max_size=9) | st.text("aB ,.\n'`éŁ\u0301ﬁ½", max_size=9), min_size=1, max_size=4))
def test_labels_folded_together_have_the_keys_that_each_has_alone(labels):
    keys = search_keys(Authority("ours", "1", labels[0] + " (x)", variants=tuple(labels)))
    expected = {label_key(labels[0] + " (x)"), *map(label_key, labels)} - {""}
    assert {key for key in keys if key[0] not in "!~"} == expected


def is_findable(label, family="ours"):
    key, stored = naco_key(family, label), search_keys(Authority(family, "1", "Label", variants=(label,)))
    implied = implied_by(key)
    return key in stored or (implied is not None and implied[0] == family and implied[1] in stored)


def test_a_naco_key_is_stored_or_implied_for_every_character_and_length():
    characters = map(chr, [*range(0x500), *range(0x1E00, 0x2200), 0x732B, 0xD55C, 0xFDFA, 0xFF0C])
    shapes = ("{0}", "a{0}b", "{0}, b--{0}", "{0}" * 58, "{0}" * 170, "\x98{0} \x9cb")
    labels = [shape.format(each) for each in characters for shape in shapes]
    labels += [part * (length // len(part)) for part in ("a", "a,", "a--", "é") for length in range(150, 210)]
    assert [label for label in labels if not is_findable(label)] == []


@given(st.text(min_size=1) | st.text(" ,-`'&aß1", min_size=1), st.sampled_from(["ours", "a!b", "x" * 190]))
def test_a_naco_key_is_stored_or_implied_for_any_label(label, family):
    assert is_findable(label, family)
