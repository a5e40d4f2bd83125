"""What a replay is asked to do: which Works, where they go, and what it writes at the end."""

import asyncio
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Final

from resolver.processes import SharedMemory
from resolver.replay import redirects
from resolver.runs.folder import FINDINGS, REJECTED, Folder, Stream
from resolver.runs.job import Job
from resolver.stores.bookmarks import Bookmark
from resolver.stores.protocol import StoreSettings

WORKS: Final = Stream("works.jsonl")
TARGET_TABLE: Final = "target"
"""In the checkpoint: the name and UUID of the index that was written to."""
MISSING: Final = "missing"
"""The kind of the Document that stands in for a listed `_id` that the index lacks, and their table."""
_MISSING_FILE: Final = "missing-ids.txt"
_NAMED: Final = 5


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What `--changed` asks for."""

    since: str | None = None
    """A generation. By default, the bookmark's."""
    bookmark: Bookmark | None = None
    is_whole_backlog: bool = True
    """A run over only part of the backlog leaves the bookmark where it is."""


@dataclass(kw_only=True)
class Replay(Job):
    command = "replay"
    noun = "Works"
    tables: ClassVar[Mapping[str, str]] = {
        redirects.TABLE: redirects.TABLE_COLUMNS,
        MISSING: "id TEXT PRIMARY KEY",
        TARGET_TABLE: "name TEXT PRIMARY KEY, uuid TEXT",
    }

    target: StoreSettings | None = None
    """An index to write to, which `check_target` has passed."""
    target_uuids: dict[str, str] = field(default_factory=dict)
    lists_ids: bool = False
    mentioning: list[str] | None = None
    """Keys in the store."""
    changes: Changes | None = None
    max_rejected: float | None = None
    merged_types: bool = True
    reading: Mapping[str, str | None] = field(default_factory=dict)
    """The flags that say how the input is read."""

    # These are settled once the store has been asked, before the run begins.
    changes_up_to: str | None = field(init=False, default=None)
    """The generation that `changes` run up to."""
    schemes: frozenset[str] = field(init=False)
    wanted: Path | None = field(init=False)
    """The file of identifiers that a Work must mention one of."""
    shared_cache: SharedMemory | None = field(init=False)
    """With it, a heading is resolved once in the run, and not once in each process."""

    def written_index(self) -> StoreSettings | None:
        return None if self.running.dry_run else self.target

    def streams(self) -> list[Stream]:
        if self.topic:
            return []
        return [REJECTED, FINDINGS] if self.target else [WORKS, REJECTED, FINDINGS]

    def choices(self) -> dict[str, Any]:
        return {
            "destination": self.topic or (self.target and self.target.public_url),
            "--mentioning": self.mentioning,
            "load for --changed": self.changes_up_to,
            "--changed-since": self.changes and self.changes.since,
            "--minter-types": not self.merged_types,
            **self.reading,
        }

    def files(self) -> list[str]:
        return [redirects.FILE] * (not self.topic) + [_MISSING_FILE] * self.lists_ids

    def conclude(self, folder: Folder) -> dict[str, Any]:
        keys = _write_missing(folder) if self.lists_ids else {"warnings": []}
        was_version_1 = folder.progress.read_in_version_1
        if self.changes_up_to and not was_version_1:  # That covered only the last load.
            keys["changesUpTo"] = self.changes_up_to
        if self.topic:
            return {"concepts": {"before": 0, "after": 0}, "redirects": 0, **keys}

        if target := self.written_index():
            from resolver.replay.indices.target import make_searchable

            asyncio.run(make_searchable(target, self.running.store_wait, self.target_uuids))
            keys |= {"target": target.public_url, "targetUuids": self.target_uuids}
        if refused := folder.progress.counts.others.get("refusedByTarget"):
            keys["warnings"].append(f"The target index refused {refused:,} Works. {REJECTED.name} says why.")
        if was_version_1:
            redirects.migrate(folder.database, self.merged_types)
        keys |= redirects.write(
            folder.database, folder.path / redirects.FILE, self.merged_types, self.policy.predecessors
        )
        return {**keys, "minterTypes": "merged" if self.merged_types else "distinct"}


def _write_missing(folder: Folder) -> dict[str, Any]:
    """Returns its keys for the summary."""
    first, count = [], 0
    with (
        (folder.path / _MISSING_FILE).open("w", encoding="utf-8", newline="\n") as file,
        closing(folder.database.execute(f"SELECT id FROM {MISSING} ORDER BY rowid")) as rows,
    ):
        for count, [each] in enumerate(rows, 1):
            file.write(f"{each}\n")
            if count <= _NAMED:
                first.append(repr(each))
    more = f" and the others in {_MISSING_FILE}" if count > _NAMED else ""
    warning = (
        f"The index has no document for {count:,} of the _ids that were listed: {', '.join(first)}{more}."
    )
    return {"missingIds": count, "warnings": [warning] if count else []}
