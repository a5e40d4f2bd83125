import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from resolver.authorities.keys import fold, former_id_key, naco_key, search_keys, successor_key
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
    assert search_keys(Authority("lc-names", "n00000001", label)) == [
        fold(label),
        *stems,
        naco_key("n", label),
    ]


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
        *(naco_key("n", label) for label in ("Art", "...", "x" * 300)),
        former_id_key("n00000003"),
        successor_key("n00000002"),
    ]
