"""The `_id`s that --ids-file lists, and the ones among them that the index lacks."""

from contextlib import closing
from pathlib import Path
from typing import Any, Final

from resolver.errors import InvalidInput
from resolver.files import open_inputs
from resolver.runs.folder import Folder

MISSING: Final = "missing"
"""The kind of the Document that stands in for one, and their table in the checkpoint."""
TABLE_COLUMNS: Final = "id TEXT PRIMARY KEY"
FILE: Final = "missing-ids.txt"
_LONGEST_ID: Final = 512
_NAMED: Final = 5


def ids_in(file: Path) -> list[str]:
    ids: dict[str, None] = {}
    for each in open_inputs(str(file)):
        for number, line in enumerate(each.stream, 1):
            try:
                text = line.decode().strip()
            except UnicodeDecodeError:
                raise InvalidInput(f"{each.name}, line {number}: is not UTF-8") from None
            if len(text.encode()) > _LONGEST_ID:
                raise InvalidInput(f"{each.name}, line {number}: is too long to be an _id")
            if text:
                ids[text] = None
    return list(ids)


def write_missing(folder: Folder) -> dict[str, Any]:
    """Returns its keys for the summary."""
    first, count = [], 0
    with (
        (folder.path / FILE).open("w", encoding="utf-8", newline="\n") as file,
        closing(folder.database.execute(f"SELECT id FROM {MISSING} ORDER BY rowid")) as rows,
    ):
        for count, [each] in enumerate(rows, 1):
            file.write(f"{each}\n")
            if count <= _NAMED:
                first.append(repr(each))
    more = f" and the others in {FILE}" if count > _NAMED else ""
    warning = (
        f"The index has no document for {count:,} of the _ids that were listed: {', '.join(first)}{more}."
    )
    return {"missingIds": count, "warnings": [warning] if count else []}
