import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from resolver.registry import InvalidRequest, description_id, global_id
from resolver.registry.scopes.ids import transliterate

DOC = ["us", "005578", "DOC-1", "DOC-1 / 1", "DOC-1 / 1 / 2", "DOC-1 / 1 / 2 / 3"]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (["nl"], "nl"),
        (["us", "005578"], "us-005578"),
        (["us", "001500", "100"], "us-001500-100"),
        (["us", "001500", "100", "1"], "us-001500-100-1"),
        (["us", "001500", "100", "100 1"], "us-001500-100-1"),
        (DOC[:5], "us-005578-doc_1-1-2"),
        (DOC, "us-005578-doc_1-1-2-3"),
    ],
)
def test_ehri_examples_give_their_ids(path, expected):
    assert global_id(path) == expected


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (["1", "1"], "1-1"),
        (["A", "A."], "a-a"),
        (["MS", "MS12"], "ms-12"),
        (["MS", "ms 12"], "ms-ms_12"),
        (["A", "B", "A 1"], "a-b-a_1"),
        (["_a=b+c<d>e~f|g__h\u00a0—«i» "], "a_b_c_d_e_f_g_h_i"),
        (["Фонд №5", "תיק־1", "東京、大阪"], "фонд_№5-תיק_1-東京_大阪"),
        (["Beste\u0301nde", "Besténde/1"], "besténde-1"),
    ],
)
def test_prefix_and_punctuation_rules_hold_in_any_script(path, expected):
    assert global_id(path) == expected


def test_description_adds_its_language_and_disambiguator():
    assert description_id(global_id(DOC), "eng") == "us-005578-doc_1-1-2-3.eng"
    assert description_id("us", "ENG", "Alt") == "us.eng-alt"


@pytest.mark.parametrize("path", [[], [""], ["us", " / "], ["|~"], ["\udcff"], "us"], ids=ascii)
def test_path_with_nothing_to_make_an_id_from_is_refused(path):
    with pytest.raises(InvalidRequest):
        global_id(path)


@given(st.lists(st.text("aB1é я-._/| ", min_size=1), min_size=1, max_size=5))
def test_id_has_one_clean_part_for_each_level_and_extends_its_parents(path):
    assume(all(map(transliterate, path)))
    parts = global_id(path).split("-")
    assert len(parts) == len(path)
    assert all(re.fullmatch(r"[ab1éя]+(_[ab1éя]+)*", part) for part in parts)
    assert len(path) == 1 or global_id(path[:-1]) == "-".join(parts[:-1])
