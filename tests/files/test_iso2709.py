import pytest

from resolver.files.iso2709 import parse_record
from transformers_contract.errors import InvalidRecord


def heading(content, coding=b" ", essential=("1",)):
    data = b"00000nz  %b2200037n  4500150000000000\x1e  %b\x1e\x1d" % (coding, content)
    return parse_record(data, essential)["150"].get("a")


@pytest.mark.parametrize(
    ("content", "coding"),
    [(b"M\xe8uller", b" "), (b"M&#x00FC;ller", b" "), ("Müller".encode(), b" "), ("Müller".encode(), b"a")],
)
def test_text_is_read_from_marc8_and_utf8_whatever_the_lengths_say(content, coding):
    assert heading(b"\x1fa" + content, coding) == "Müller"


@pytest.mark.parametrize("coding", [b" ", b"a"])
@pytest.mark.parametrize("text", ["Müller", "Café", "Brontë, Anne"])
def test_latin1_is_refused_in_a_field_that_matters(text, coding):
    content = b"\x1fa" + text.encode("latin-1")
    with pytest.raises(InvalidRecord, match=r"its 150 is not in (MARC|UTF)-8"):
        heading(content, coding)
    assert "?" in heading(content, coding, essential=())


def test_text_before_the_first_subfield_is_not_dropped():
    with pytest.raises(InvalidRecord, match="text in place of subfields"):
        heading(b"Hotels\x1fxHistory")
