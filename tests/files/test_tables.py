import pytest

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files.inputs import unpack
from resolver.files.tables import read_rows

CLEAN = [
    {"id": "1", "label": "Brontë, Anne; poet", "replaced_by": ""},
    {"id": "2", "label": "B", "replaced_by": "1"},
]
COMMAS = 'id,label,replaced_by\n1,"Brontë, Anne; poet",\n2,B,1\n'


def rows(data, encoding=None):
    file = next(unpack("t.csv", [data.encode() if isinstance(data, str) else data]))
    return list(read_rows(file, ["id", "label"], encoding))


@pytest.mark.parametrize(
    "data",
    [
        COMMAS,
        COMMAS.rstrip(),
        COMMAS.replace("\n", "\r\n").encode("utf-8-sig"),
        COMMAS.replace("\n", "\r"),
        COMMAS.replace("2,B", "id,label,replaced_by\n2,B"),
        'sep=;\nid;label;replaced_by\n1;"Brontë, Anne; poet";\n2;B;1\n',
        "id\tlabel\treplaced_by\r\n1\tBrontë, Anne; poet\t\r\n2\tB\t1\r\n".encode("utf-16"),
        '"Names, 2026",,,\n,,,\n ID ,Label,Replaced By,\n1, "Brontë, Anne; poet"\n\n,,,\n 2 ,B\u00a0,1,\n',
        ',id,label,replaced_by\n,1,"Brontë, Anne; poet",\n,2,B,1\n',
        'id, label, replaced_by\n1, "Brontë, Anne; poet" , \n2, B, 1\n',
    ],
)
def test_each_way_of_saving_gives_the_same_cells(data):
    assert [(row.cells, row.fault) for row in rows(data)] == [(cells, None) for cells in CLEAN]


def test_a_legacy_code_page_is_not_guessed_but_can_be_named():
    with pytest.raises(InvalidInput, match=r"line 2: is not UTF-8.*Brontë.*--encoding cp1252"):
        rows(COMMAS.encode("cp1252"))
    assert [row.cells for row in rows(COMMAS.encode("cp1252"), "cp1252")] == CLEAN


def test_a_byte_order_mark_outranks_a_named_code_page():
    assert [row.cells for row in rows(COMMAS.encode("utf-8-sig"), "cp1252")] == CLEAN


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding_is_refused(encoding):
    with pytest.raises(InvalidSetting, match=encoding):
        rows(COMMAS, encoding)


def test_rows_know_their_lines():
    assert [row.line for row in rows('Title\nid,label\n1,"two\nlines"\n\n2,B\n')] == [3, 6]


@pytest.mark.parametrize("header", ["id,label", "id,label,"])
def test_a_row_with_too_many_cells_has_a_fault(header):
    assert "more cells" in rows(f"{header}\n1,Brontë, Anne\n")[0].fault


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("id,name\n1,A\n", "no header row with the columns id, label"),
        ("id,label,Label\n1,A,B\n", "two columns are named 'label'"),
        ('id,label\n1,"A\n2,B\n', "line 2: a quotation mark"),
        ('id,label\n1,"A\n2,"B"\n3,C\n', "line 2: a quotation mark"),
        ("id,label,type\n1,A,Person\n2,B", "line 3: the last row is cut short"),
        ("id,label\n1," + "x" * (1 << 20), "line 2: is longer than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(data, cause):
    with pytest.raises(InvalidInput, match=cause):
        rows(data)
