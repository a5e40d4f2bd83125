"""The registry's operations. Each is one transaction, so threads and processes can share a file."""

import getpass
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from resolver.registry import overrides, publishing
from resolver.registry.database import Access, transaction
from resolver.registry.errors import InvalidRequest, NotFound, Problem, ValidationFailed
from resolver.registry.ledger import Entry, Ledger, concept_fault
from resolver.registry.overrides import OverrideEntry, RegisteredConcepts
from resolver.registry.scopes import ids, importing
from resolver.registry.scopes.ids import StaleId
from resolver.registry.scopes.importing import Imported
from resolver.registry.scopes.items import Subtree
from resolver.registry.scopes.validation import validate
from resolver.report.deciding import InvalidDecision, decide, local_scheme_fault
from resolver.report.decisions import overrides_of, read_marked
from resolver.stores.protocol import StoreSettings

T = TypeVar("T")


class Registry:
    def __init__(self, path: str | Path, who: str | None = None) -> None:
        """The first change makes the file. Changes are put down to `who`, or else to the login name."""
        self._path = Path(path)
        self._who = (who or "").strip() or _login_name()

    @contextmanager
    def _ledger(self, access: Access) -> Iterator[Ledger]:
        with transaction(self._path, access) as database:
            yield Ledger(database, self._who)

    def _rehearse(self, change: Callable[[Ledger], T]) -> T:
        """Tries a change on an empty registry in memory."""
        with transaction(None, "create") as database:
            return change(Ledger(database, self._who))

    def _add(self, change: Callable[[Ledger], T]) -> T:
        """Makes a change that may be the first. If it is refused, no file is made.

        Removing the file afterwards would not do: a racing writer may have opened it.
        """
        if not self._path.exists():
            self._rehearse(change)
        with self._ledger("create") as ledger:
            return change(ledger)

    def create(
        self, guid: str, *, scope: str, label: str, type: str | None = None, variants: Sequence[str] = ()
    ) -> Entry:
        if fault := local_scheme_fault(scope) or concept_fault(label, type, variants):
            raise InvalidRequest(fault)

        def change(ledger: Ledger) -> Entry:
            ledger.require_free(guid)
            ledger.add_revision(ledger.add_object(scope, "concept"), 1, guid, label, type, variants)
            return ledger.entry(ledger.get(guid))

        return self._add(change)

    def update(
        self,
        guid: str,
        *,
        obsoletes: str,
        label: str | None = None,
        type: str | None = None,
        variants: Sequence[str] | None = None,
    ) -> Entry:
        """Makes the next revision, under a new GUID. What is not given is carried over."""
        with self._ledger("write") as ledger:
            old = ledger.get(obsoletes)
            ledger.require_free(guid)
            ledger.require_newest(old)
            if old["kind"] != "concept":
                raise InvalidRequest(f"{obsoletes!r} takes its GUID from its place in an archive: move it")
            label = old["label"] if label is None else label
            type = old["type"] if type is None else type
            variants = json.loads(old["variants"]) if variants is None else variants
            if fault := concept_fault(label, type, variants):
                raise InvalidRequest(fault)
            ledger.add_revision(old["id"], old["revision"] + 1, guid, label, type, variants)
            return ledger.entry(ledger.get(guid))

    def delete(self, guid: str) -> Entry:
        """Deletes this revision alone. An object whose newest revision is deleted has ended."""
        with self._ledger("write") as ledger:
            ledger.delete(ledger.get(guid))
            return ledger.entry(*ledger.select("guid = ?", guid))

    def read(self, guid: str) -> Entry:
        with self._ledger("read") as ledger:
            return ledger.entry(ledger.get(guid))

    def read_local(self, local_id: str) -> Entry:
        with self._ledger("read") as ledger:
            return ledger.entry(ledger.get_by_local_id(local_id))

    def history(self, guid: str) -> list[Entry]:
        """Every revision of the GUID's object, oldest first, deleted ones included."""
        with self._ledger("read") as ledger:
            if (row := ledger.find(guid)) is None:
                raise NotFound(f"{guid!r} is not registered")
            return [ledger.entry(each) for each in ledger.history(row["id"])]

    def search(self, text: str = "", *, scope: str | None = None, limit: int = 100) -> list[Entry]:
        """The newest revisions that have every word of the text in their GUID, label or variants."""
        with self._ledger("read") as ledger:
            return [ledger.entry(row) for row in ledger.search(text, scope, limit)]

    def override(
        self,
        scheme: str,
        value: str,
        action: str,
        *,
        use: str | None = None,
        label: str | None = None,
        work: str | None = None,
    ) -> OverrideEntry:
        """Records a decision to `use` another identifier, or to `demote` or `accept` this one.

        For a heading with no identifier, the scheme is `label-derived`, and the label may stand as the value.
        """

        def change(ledger: Ledger) -> OverrideEntry:
            try:
                decision = decide(scheme, value, action, use, label, work, RegisteredConcepts(ledger))
            except InvalidDecision as error:
                raise InvalidRequest(str(error)) from None
            return overrides.save(ledger, [decision])[0]

        return self._add(change)

    def import_overrides(self, source: str | Path, *, encoding: str | None = None) -> list[OverrideEntry]:
        """Records every decision in a marked-up todo.csv, saved as CSV or .xlsx, or none."""
        rows = read_marked(source, encoding)

        def change(ledger: Ledger) -> list[OverrideEntry]:
            decided, problems = overrides_of(rows, RegisteredConcepts(ledger))
            if problems:
                raise ValidationFailed(map(Problem._make, problems))
            return overrides.save(ledger, decided)

        return self._add(change)

    def overrides(self, *, withdrawn: bool = False) -> list[OverrideEntry]:
        with self._ledger("read") as ledger:
            return overrides.listed(ledger, withdrawn)

    def withdraw(self, override_id: int) -> OverrideEntry:
        with self._ledger("write") as ledger:
            return overrides.withdraw(ledger, override_id)

    async def publish(self, store: str | Path | StoreSettings) -> publishing.Published:
        """Replaces the store's overrides, and its records in each of the registry's schemes."""
        with self._ledger("read") as ledger:
            publication = publishing.gather(ledger)
        settings = store if isinstance(store, StoreSettings) else StoreSettings(str(store))
        return await publishing.publish(publication, settings)

    def import_files(
        self,
        *sources: str | Path,
        under: Iterable[str] = (),
        language: str = "und",
        skip_unnumbered: bool = False,
        encoding: str | None = None,
        update: bool = False,
        dry_run: bool = False,
    ) -> Imported:
        """Registers all of some finding aids, Works and vocabularies, or raises ValidationFailed.

        With `update`, units that are registered already keep their IDs and take the files' titles and dates.
        """
        parts = [under] if isinstance(under, str) else under
        subtree = Subtree([part.strip() for part in parts], language, update)
        importing.read(sources, subtree, skip_unnumbered, encoding)
        broader = None
        if not self._path.is_file():
            broader = self._rehearse(lambda ledger: validate(subtree, ledger))
            if dry_run:
                return importing.summarise(subtree)
        with self._ledger("read" if dry_run else "create") as ledger:
            if broader is None or not ledger.is_empty():
                broader = validate(subtree, ledger)
                importing.compare(subtree, ledger)
            if not dry_run:
                importing.save(subtree, broader, ledger)
        return importing.summarise(subtree)

    def move(self, guid: str, *, to: str | None = None, identifier: str | None = None) -> Entry:
        """Gives a unit another parent or local identifier. `check` then finds its ID stale."""
        if to is None and identifier is None:
            raise InvalidRequest("a move needs a new parent or a new identifier")
        with self._ledger("write") as ledger:
            ids.move(ledger, guid, to, identifier)
            return ledger.entry(ledger.get(guid))

    def check(self, *, fix: bool = False) -> list[StaleId]:
        """The IDs that do not match their scope. `fix` obsoletes them all by the right ones, or none."""
        with self._ledger("write" if fix else "read") as ledger:
            stale = ids.stale_ids(ledger)
            if fix:
                ids.regenerate(ledger, stale)
            return stale


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # A container's user, or a Windows service, may have no name.
        return "unknown"
