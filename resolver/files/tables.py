"""Tables as spreadsheets save them: Excel's .xlsx, or CSV with commas, semicolons or tabs.

A title may stand above the header, and the header may be in any case.
"""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing
from datetime import date, time, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any, Final, NamedTuple

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files.inputs import Input

HEADER_WITHIN: Final = 50
"""The header is among this many first lines."""
LONGEST_LINE: Final = 1 << 20
MOST_TYPED_LINES: Final = 10_000
"""People leave off the last line break. A longer table without one is more likely a broken download."""

_CUT_SHORT: Final = "is cut short, or lacks its line break: add one if the file is whole"
_DELIMITERS: Final = ",;\t|"
UNDECODED: Final = re.compile("[\udc80-\udcff]")

csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """Trimmed, under every named column of the header. `Replaced By` is named `replaced_by`."""
    fault: str | None = None
    """Why the cells cannot be trusted."""


def has_columns(file: Input, required: Collection[str]) -> bool:
    """Whether the file's head holds a header with these columns. Reads nothing."""
    lines = re.split(r"\r\n?|\n", file.head.decode(errors="replace"), maxsplit=HEADER_WITHIN)
    return _find_header(lines[:HEADER_WITHIN], required) is not None


def read_rows(
    file: Input, required: Collection[str], encoding: str | None = None, *, strict: bool = True
) -> Iterator[Row]:
    """The rows below the header that has the required columns, but for empty ones.

    Text is UTF-8, unless the file's first bytes or else `encoding` say otherwise. Nothing in a file tells
    one legacy code page from another, so none is guessed. Unless `strict`, a byte that cannot be decoded
    is left for the caller, who finds it with UNDECODED in the cells that matter.
    """
    lines = _lines(file, "utf-8" if file.marked_unicode or not encoding else encoding, strict)
    first = list(islice(lines, HEADER_WITHIN))
    found = _find_header(first, required)
    if found is None:
        raise InvalidInput(f"{file.name}: has no header row with the columns {', '.join(required)}")
    above, delimiter, columns = found
    require_distinct(columns, f"{file.name}: line {above}")
    yield from _rows(file, chain(first[above:], lines), above, delimiter, columns)


def require_distinct(columns: list[str], place: str) -> None:
    if repeated := next((name for name in columns if name and columns.count(name) > 1), None):
        raise InvalidInput(f"{place}: two columns are named {repeated!r}")


def _rows(file: Input, lines: Iterator[str], above: int, delimiter: str, columns: list[str]) -> Iterator[Row]:
    last_line = ""
    # The strict reader, which notices a runaway quotation, takes no space after a closing mark.
    padding = re.compile(rf'(?<!")("(?:"")*) +(?=[{delimiter}\r\n]|$)')
    trimmed = (last_line := padding.sub(r"\1", line) if '" ' in line else line for line in lines)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    width = max(index for index, name in enumerate(columns, 1) if name)
    number = above + 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if any(cells) and not _repeats_header(cells, columns):
                fault = None
                if not last_line.endswith(("\n", "\r")):
                    if len(cells) < width:
                        raise InvalidInput(f"{file.name}: line {number}: the last row {_CUT_SHORT}")
                    if number > MOST_TYPED_LINES:
                        fault = f"it {_CUT_SHORT}"
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                elif len(cells) > width and any(cells[width:]):
                    fault = f"it has more cells than the header (a {delimiter!r} outside quotation marks?)"
                named = dict(zip(columns, cells, strict=False))
                named.pop("", None)
                yield Row(number, named, fault)
            number = above + reader.line_num + 1
    except csv.Error as error:
        raise InvalidInput(
            f"{file.name}: line {number}: a quotation mark is out of place, or the file is cut short: {error}"
        ) from None


def _repeats_header(cells: list[str], columns: list[str]) -> bool:
    """Tables that were joined end to end have their header again."""
    return cells[0].lstrip("\ufeff")[:2].lower() == columns[0][:2] and column_names(cells) == columns


def _find_header(lines: list[str], required: Collection[str]) -> tuple[int, str, list[str]] | None:
    """The header's line number, delimiter and column names."""
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            try:
                columns = column_names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
            except csv.Error:
                continue
            if set(required) <= set(columns):
                return number, delimiter, columns
    return None


def column_names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lstrip("\ufeff").strip().lower()) for cell in cells]


def _lines(file: Input, encoding: str, strict: bool) -> Iterator[str]:
    try:
        text = io.TextIOWrapper(file.stream, codecs.lookup(encoding).name, "surrogateescape", newline="")
    except LookupError:
        raise InvalidSetting(f"--encoding: {encoding!r} is not a text encoding; try cp1252") from None
    try:
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise InvalidInput(f"{file.name}: line {number}: is longer than the limit of 1 MB")
            if strict and not line.isascii() and (bad := UNDECODED.search(line)):
                around = line[max(bad.start() - 20, 0) : bad.end() + 20].strip()
                western = around.encode(encoding, "surrogateescape").decode("cp1252", "replace")
                raise InvalidInput(
                    f"{file.name}: line {number}: is not {encoding.upper()}, and a file does not say "
                    f"which legacy code page it is in. If {western!r} reads right, pass --encoding cp1252. "
                    "Otherwise name its encoding, or save it as CSV UTF-8"
                )
            yield line
    except UnicodeError as error:
        raise InvalidInput(f"{file.name}: the text is not {encoding.upper()}: {error}") from None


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
    for sheet, number, row in _sheet_rows(path):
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


def _sheet_rows(path: str | Path) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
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
