"""CSV as spreadsheets save it: commas, semicolons or tabs, a title above the header, headers in any case."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import chain, islice
from typing import Final, NamedTuple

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
