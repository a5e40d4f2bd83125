"""Cataloguers' decisions. One is withdrawn or replaced, and never edited, so each keeps who and when."""

import re
from collections.abc import Iterable
from sqlite3 import Row
from typing import Final, Literal, cast, get_args

from msgspec import Struct
from msgspec.structs import asdict

from resolver import identifiers
from resolver.authorities.holdings import Override
from resolver.authorities.keys import fold
from resolver.registry.entry import scope_fault
from resolver.registry.errors import InvalidRequest, NotFound
from resolver.registry.ledger import Ledger
from transformers_contract.schemes import AUTHORITY_SCHEMES

Action = Literal["use", "demote", "accept"]

_WORK_NAME: Final = re.compile(r"[^/\s]+/.+")


class OverrideEntry(Struct, frozen=True, rename="camel"):
    id: int
    scheme: str
    value: str
    action: Action
    label: str | None
    work: str | None
    use_scheme: str | None
    use_value: str | None
    created_by: str
    created_at: str
    withdrawn_by: str | None
    withdrawn_at: str | None

    @property
    def override(self) -> Override:
        return Override(**{name: getattr(self, name) for name in Override.__struct_fields__})


def target(override: Override) -> tuple[str | None, ...]:
    """What a decision is about. Only one decision for each is in force."""
    scheme = None if override.scheme in AUTHORITY_SCHEMES else override.scheme
    return scheme, override.value, None if override.label is None else fold(override.label), override.work


def outcome(override: Override) -> tuple[str | None, ...]:
    return override.action, override.use_scheme, override.use_value


def decide(
    ledger: Ledger, scheme: str, value: str, action: str, use: str | None, label: str | None, work: str | None
) -> Override:
    """Checks a decision, and puts its identifiers in their one spelling."""
    if action not in get_args(Action):
        raise InvalidRequest(f"the decision {action!r} is not use, demote or accept")
    if action == "use" and not use:
        raise InvalidRequest("the decision is use, but it does not say which identifier to use")
    if action != "use" and use:
        raise InvalidRequest(f"it names {use!r} to use, but the decision is {action}")
    if action == "demote" and label is not None and not label.strip():
        raise InvalidRequest("a heading with no label cannot be demoted to a label-derived identifier")
    if work is not None and not _WORK_NAME.fullmatch(work):
        raise InvalidRequest(f"{work!r} is not a Work's name, such as sierra-system-number/b20241720")
    if scheme not in AUTHORITY_SCHEMES and scope_fault(scheme):
        raise InvalidRequest(f"the resolver does not resolve the scheme {scheme!r}")
    if scheme in AUTHORITY_SCHEMES:
        identifier = identifiers.parse(value)
        scheme, value = (identifier.scheme, identifier.value) if identifier else (scheme, value.strip())
    chosen = _chosen(ledger, use) if use else (None, None)
    if chosen == (scheme, value):
        raise InvalidRequest(f"it would use {value!r} in place of itself: to keep it, accept it")
    return Override(scheme, value, cast(Action, action), label, work, *chosen)


def _chosen(ledger: Ledger, use: str) -> tuple[str, str]:
    """Reads `scheme:value`, a bare LC or MeSH identifier, or a registered concept's GUID."""
    scheme, _, value = use.partition(":")
    # A suggestion's gf… identifier is under whichever scheme the policy names.
    official = identifiers.parse(value if scheme in AUTHORITY_SCHEMES or value.startswith("gf") else use)
    readings = {(official.scheme, official.value)} if official else set()
    concepts = ledger.select(
        "kind = 'concept' AND deleted_at IS NULL AND (guid = ? OR guid = ? AND scope = ?)", use, value, scheme
    )
    readings |= {(row["scope"], row["guid"]) for row in concepts}
    if len(readings) > 1:
        spelled = " or ".join(sorted(map(":".join, readings)))
        raise InvalidRequest(f"{use!r} could mean {spelled}: write the one that is meant")
    if readings:
        return readings.pop()
    # A scheme that came into the store by `resolver ingest` is unknown here, so publishing checks it.
    if value and not value.startswith("//") and not scope_fault(scheme) and scheme not in schemes(ledger):
        return scheme, value
    raise InvalidRequest(f"{use!r} is not an LC or MeSH identifier, or the GUID of a registered concept")


def schemes(ledger: Ledger) -> list[str]:
    query = "SELECT DISTINCT scope FROM objects WHERE kind = 'concept' ORDER BY scope"
    return [scope for (scope,) in ledger.database.execute(query)]


def listed(ledger: Ledger, withdrawn: bool = False) -> list[OverrideEntry]:
    rows = ledger.database.execute("SELECT * FROM overrides WHERE ? OR withdrawn_at IS NULL", [withdrawn])
    return [_entry(row) for row in rows]


def save(ledger: Ledger, overrides: Iterable[Override]) -> list[OverrideEntry]:
    """A decision replaces the earlier one on its target, unless they agree."""
    in_force = {target(each.override): each for each in listed(ledger)}
    saved = []
    for override in overrides:
        entry = in_force.get(target(override))
        if entry is None or outcome(entry.override) != outcome(override):
            if entry:
                withdraw(ledger, entry.id)
            cursor = ledger.database.execute(
                "INSERT INTO overrides VALUES (NULL, :scheme, :value, :action, :label, :work, "
                ":use_scheme, :use_value, :who, :now, NULL, NULL)",
                asdict(override) | {"who": ledger.who, "now": ledger.now},
            )
            entry = in_force[target(override)] = _read(ledger, cursor.lastrowid)
        saved.append(entry)
    return saved


def withdraw(ledger: Ledger, number: int) -> OverrideEntry:
    cursor = ledger.database.execute(
        "UPDATE overrides SET withdrawn_by = ?, withdrawn_at = ? WHERE id = ? AND withdrawn_at IS NULL",
        (ledger.who, ledger.now, number),
    )
    if not cursor.rowcount:
        raise NotFound(f"no override in force has the id {number}")
    return _read(ledger, number)


def _read(ledger: Ledger, number: int | None) -> OverrideEntry:
    return _entry(ledger.database.execute("SELECT * FROM overrides WHERE id = ?", [number]).fetchone())


def _entry(row: Row) -> OverrideEntry:
    return OverrideEntry(**dict(row))
