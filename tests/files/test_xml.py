import pytest

from resolver.errors import InvalidInput
from resolver.files.inputs import unpack
from resolver.files.xml import read_children, read_document, read_elements
from tests.files.web import Site


def saved(data):
    return next(unpack("saved.xml", [data.encode() if isinstance(data, str) else data]))


def texts(data):
    return [element.text for element in read_elements(saved(data), ["{*}r"])]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_declared_encoding_is_followed(encoding):
    document = f'\r\n<?xml version="1.0" encoding="{encoding}"?><a><r>Zoë &amp; <!-- x -->Ren&#233;</r></a>'
    assert texts(document.encode(encoding)) == ["Zoë & René"]


def test_a_byte_order_mark_outranks_the_declaration():
    assert texts('<?xml version="1.0" encoding="UTF-8"?><r>Zoë</r>'.encode("utf-16")) == ["Zoë"]


def test_finished_elements_do_not_pile_up():
    document = "<a>" + "<wrap><r>text</r></wrap>" * 30_000 + "</a>"
    held = [
        len(each.getparent().getparent())
        for n, each in enumerate(read_elements(saved(document), ["r"]))
        if n % 500 == 0
    ]
    assert max(held) < 3000


def test_children_of_the_root_come_whole():
    assert [(each.tag, len(each)) for each in read_children(saved("<a><b><b/></b><c/></a>"))] == [
        ("b", 1),
        ("c", 0),
    ]


@pytest.mark.parametrize(
    "document", ["<a><r>1</r>", "<a><r>1</r><r>2", "<a><r>1</r></a><a>", "<a><r>&nbsp;</r></a>"]
)
def test_an_unclosed_or_damaged_document_is_refused(document):
    with pytest.raises(InvalidInput, match=r"saved\.xml: .*(damaged or cut short|entity)"):
        texts(document)


def test_an_undefined_entity_does_not_let_a_later_part_pass_for_the_document():
    first = "<a><r>&nbsp;</r>".ljust(1 << 16)
    with pytest.raises(InvalidInput, match="nbsp"):
        texts(first + "<r>only this</r>")


@pytest.mark.parametrize("body", ["<r>&e;</r>", '<r id="&e;"/>'])
def test_a_declared_entity_is_refused(body):
    with pytest.raises(InvalidInput, match="never expanded"):
        read_document(saved(f'<!DOCTYPE a [<!ENTITY e "text">]><a>{body}</a>'))


def test_no_dtd_or_entity_is_fetched(tmp_path):
    (tmp_path / "other").write_text("<!ENTITY f 'private'>")
    with Site() as site:
        assert texts(f'<!DOCTYPE a SYSTEM "{site.url}/a.dtd"><a><r>1</r></a>') == ["1"]
        for doctype in (
            f'[<!ENTITY f SYSTEM "{site.url}/f">]',
            f'[<!ENTITY f SYSTEM "{tmp_path}/other">]',
            f'[<!ENTITY % p SYSTEM "{tmp_path}/other"> %p;]',
            f'SYSTEM "{tmp_path}/other"',
        ):
            with pytest.raises(InvalidInput, match=r"entit|Entit"):
                texts(f"<!DOCTYPE a {doctype}><a><r>&f;</r></a>")
    assert site.requests == []


def test_deep_nesting_is_refused():
    with pytest.raises(InvalidInput, match="deeper than the limit of 256"):
        texts("<a>" * 300 + "</a>" * 300)


def test_a_record_past_the_limit_is_refused():
    with pytest.raises(InvalidInput, match="limit of 1 MB"):
        list(read_elements(saved("<a><r>" + "<b>text</b>" * 120_000 + "</r></a>"), ["r"], largest=1 << 20))
