"""Tables in Excel's .xlsx files."""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from resolver.errors import InvalidInput
from resolver.files.tables import HEADER_WITHIN, column_names, require_distinct


class SheetRow(NamedTuple):
    sheet: str
    number: int
    cells: dict[str, str]
    """Trimmed, under every named column of the header."""
    converted: frozenset[str]
    """The columns where the spreadsheet holds a date or an error, and no longer the text that was typed."""


def is_workbook(source: str | Path) -> bool:
    """Told by its content. A pipe is left unread."""
    try:
        if not Path(source).is_file():
            return False
        with zipfile.ZipFile(source) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: str | Path, required: Collection[str]) -> Iterator[SheetRow]:
    """The rows below the header, but for empty ones, in every sheet that has the required columns."""
    header: tuple[str, list[str]] | None = None
    for sheet, number, row in _rows(path):
        texts = [_text(cell.value) for cell in row]
        if header and header[0] == sheet:
            columns = header[1]
            if any(texts) and column_names(texts) != columns:
                cells = dict.fromkeys(columns, "") | dict(zip(columns, texts, strict=False))
                cells.pop("", None)
                converted = (name for name, cell in zip(columns, row, strict=False) if _is_converted(cell))
                yield SheetRow(sheet, number, cells, frozenset(converted))
        elif number <= HEADER_WITHIN and set(required) <= set(columns := column_names(texts)):
            require_distinct(columns, f"{path}: sheet {sheet!r}, row {number}")
            header = sheet, columns
    if header is None:
        raise InvalidInput(f"{path}: no sheet has a header row with the columns {', '.join(required)}")


def _rows(path: str | Path) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    import openpyxl  # It takes a fifth of a second to import.

    try:
        # Given a name, openpyxl would go by its extension.
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            book: Any = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # Some programs state too few rows.
                    for number, row in enumerate(sheet.iter_rows(), 1):
                        yield sheet.title, number, row
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InvalidInput(f"{path}: the workbook is damaged: {error}") from None


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _is_converted(cell: Any) -> bool:
    return cell.data_type == "e" or isinstance(cell.value, date | time | timedelta)
