import csv
import datetime
import io
import zipfile

import openpyxl
import pytest

from resolver.authorities.holdings import Override
from resolver.errors import InvalidInput
from resolver.report.decisions import read_decisions
from tests.memory_store import MemoryStore
from tests.vocabulary import RECORDS

HEADER = ["scheme", "value", "label", "reason", "works", "source_records", "decision", "use", "applies_to"]
ROWS = [
    ["lc-names", "n 78096039", "Glasgow", "“Maimonides”", 2, "m/1|m/2", "Use", "(DLC)n81039926", ""],
    ["lc-names", "n79129204", "Société", "Left undecided", 1, "m/1", "", "", ""],
    ["lc", 85083064, 1984, "A spreadsheet holds these as numbers", 2, "m/1|m/22", "demote", "", 22],
    ["label-derived", "", "Physic", "", 1, "m/3", "use", "weco-authority:people/ada", "records"],
]
DECIDED = [
    Override("lc-names", "n78096039", "use", "Glasgow", None, "lc-names", "n81039926"),
    Override("lc", "85083064", "demote", "1984", "m/22"),
    Override("label-derived", "Physic", "use", "Physic", "m/3", "weco-authority", "people/ada"),
]


def as_csv(rows, encoding="utf-8-sig", delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([HEADER, *rows])
    return text.getvalue().encode(encoding, "replace")


def as_workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["My notes"])
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Part {number}")
        for row in [["To do"], [name.upper() for name in HEADER], *rows]:
            sheet.append([cell or None for cell in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "todo").write_bytes(content)
        return read_decisions(tmp_path / "todo", MemoryStore(RECORDS))

    return read


async def test_every_way_of_saving_gives_the_same_decisions(read):
    for content in (
        as_csv(ROWS),
        as_csv(ROWS, "utf-16", "\t"),
        as_csv(ROWS, "cp1252", ";"),
        as_csv(ROWS, "mac-roman"),
        as_workbook(ROWS),
        as_workbook(ROWS[:2], [[], *ROWS[2:]]),
    ):
        assert await read(content) == DECIDED


def marked(label, decision="accept", use=""):
    return ["lc-names", "n78096039", label, "", 1, "m/1", decision, use, ""]


@pytest.mark.parametrize(
    ("save", "row", "fault"),
    [
        (as_csv, marked("A", "yes"), "row 3: the decision 'yes' is not"),
        (as_csv, marked("A", "use", "sh85999999"), "row 3: the store has no lc-subjects:sh85999999"),
        (as_csv, marked("A", "use", "Medicine"), "row 3: 'Medicine' is not an LC or MeSH identifier"),
        (as_csv, marked("May-68"), "row 3: the spreadsheet has made the label into May-68"),
        (lambda rows: as_csv(rows, "cp1252"), marked("Müller"), "row 3: the label 'M?ller' is in a legacy"),
        (lambda rows: as_csv(rows, "cp1252"), marked("東京"), "row 3: the label '??' lost letters"),
        (
            lambda rows: as_workbook(rows),
            marked(datetime.date(1968, 5, 1)),
            "'Part 1', row 4: the spreadsheet",
        ),
        (lambda rows: as_workbook(rows), marked("#NAME?"), "row 4: the spreadsheet has made the label"),
    ],
)
async def test_row_that_cannot_be_understood_is_named(read, save, row, fault):
    with pytest.raises(InvalidInput, match="1 error in the decisions") as refusal:
        await read(save([ROWS[0], row]))
    assert fault in str(refusal.value)


async def test_workbook_that_is_damaged_or_another_table_is_refused(read):
    with pytest.raises(InvalidInput, match="no sheet has a header row"):
        await read(as_workbook())
    with zipfile.ZipFile(damaged := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(InvalidInput, match="the workbook is damaged"):
        await read(damaged.getvalue())
