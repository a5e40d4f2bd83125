"""Stops a load that would drop much of a family, or give many identifiers to other things."""

from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Final, NamedTuple

from resolver.authorities.record import Authority
from resolver.engine.engine import on_one_generation
from resolver.errors import InvalidSetting
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels import fit_of
from resolver.stores.differences import Differences, Relabelling
from resolver.stores.loading import begin_load
from resolver.stores.opening import opened_store
from resolver.stores.protocol import Generation, LoadRefused, StoreSettings
from resolver.stores.staging import Staging

WARNING_SHARE: Final = 0.05
"""For a store that has no share of its own."""
FEW_RECORDS: Final = 50
"""No more than this are never suspect, whatever their share."""
EXAMPLES: Final = 10
MOST_CHECKED = 20_000
"""Of more relabelled records than this, a sample goes through the label check."""


@dataclass(frozen=True)
class Guarding:
    """What the user has asked for."""

    max_change: float | None = None
    accept_changes: bool = False
    dry_run: bool = False

    def __post_init__(self) -> None:
        if self.max_change is not None and not 0 <= self.max_change <= 1:
            raise InvalidSetting(
                f"--max-change takes a share from 0 to 1, such as 0.05, not {self.max_change}"
            )


class Suspicion(NamedTuple):
    family: str
    reason: str
    examples: list[str]

    def __str__(self) -> str:
        return "\n  ".join([f"{self.reason}. For example:", *self.examples])


@dataclass
class Guard:
    """Reviews one load, or each part of one, and keeps what it found."""

    store: StoreSettings
    asked: Guarding
    share: float | None = None
    """The one in force: as asked, or as the store remembers it."""
    suspicions: list[Suspicion] = field(default_factory=list)
    preview: list[str] = field(default_factory=list)
    """For a dry run, the lines that say what it would do."""

    @property
    def refuses(self) -> bool:
        return bool(self.suspicions) and self.share is not None and not self.asked.accept_changes

    @asynccontextmanager
    async def begin_load(self) -> AsyncIterator[Staging]:
        """A partial load of an authority's records."""
        async with begin_load(
            self.store, partial=True, review=self._review, dry_run=self.asked.dry_run
        ) as load:
            load.keeps_former_labels = True
            load.max_change = self.asked.max_change
            yield load

    async def _review(self, differences: Differences) -> None:
        remembered = differences.previous.max_change
        self.share = remembered if self.asked.max_change is None else self.asked.max_change
        share = WARNING_SHARE if self.share is None else self.share
        for family in differences.families:
            dropping = _dropping(differences, family, share)
            self.suspicions += filter(None, (dropping, await self._changing(differences, family, share)))
            if self.asked.dry_run:
                self.preview += _preview(differences, family)
        if self.refuses and not self.asked.dry_run:
            raise self.refusal()

    def refusal(self) -> LoadRefused:
        outcome = "would be refused" if self.asked.dry_run else "is refused, and nothing of it was written"
        lines = [
            f"this load {outcome}, because it passes --max-change {self.share:g}.",
            *(f"It {each}" for each in self.suspicions),
            "If these changes are right, run it again with --accept-changes.",
        ]
        return LoadRefused("\n".join(lines), {each.family for each in self.suspicions})

    def warnings(self) -> Iterator[str]:
        if self.refuses:
            yield str(self.refusal())
        elif self.suspicions:
            advice = [] if self.asked.dry_run else ["If that is wrong, undo it with `resolver rollback`."]
            if self.share is None:
                advice.append(f"To refuse such loads, pass --max-change {WARNING_SHARE}.")
            yield "\n".join(["this load is suspect.", *(f"It {each}" for each in self.suspicions), *advice])

    async def _changing(self, differences: Differences, family: str, share: float) -> Suspicion | None:
        relabelled = differences.count_relabelled(family)
        if relabelled <= FEW_RECORDS:
            return None
        # The long steps leave the event loop free to renew Elasticsearch's lock.
        staging = differences.staging
        brought = await staging.in_thread(partial(staging.count, family))
        if not _is_too_many(relabelled, brought, share):
            return None
        sample = await staging.in_thread(partial(differences.relabelled, family, MOST_CHECKED))
        async with opened_store(self.store) as store:
            changed = await on_one_generation(store, partial(_with_another_meaning, sample, differences))
        count = len(changed) * relabelled // len(sample)
        if not _is_too_many(count, brought, share):
            return None
        about = "about " if len(sample) < relabelled else ""
        reason = (
            f"changes the meaning of {about}{count:,} of the {brought:,} records of {family} that it brings"
        )
        return Suspicion(
            family, f"{reason} ({count / brought:.1%})", list(map(_relabelled, changed[:EXAMPLES]))
        )


def _is_too_many(count: int, total: int, share: float) -> bool:
    return count > FEW_RECORDS and count / total > share


def _dropping(differences: Differences, family: str, share: float) -> Suspicion | None:
    change = differences.families[family]
    if not _is_too_many(change.dropped, change.before, share):
        return None
    reason = f"drops {change.dropped:,} of the {change.before:,} records of {family}"
    reason += f" ({change.dropped / change.before:.1%}); an excerpt or a file of changes needs --partial"
    return Suspicion(family, reason, list(map(_named, differences.examples(family, "dropped", EXAMPLES))))


async def _with_another_meaning(
    relabelled: Sequence[Relabelling], differences: Differences, generation: Generation
) -> list[Relabelling]:
    """Those whose old label would be a mismatch in the store as the load leaves it.

    The other records matter. When LC made Blacks into Black people, it kept the old label on that one record,
    and not on the dozens of the form Blacks--Brazil.
    """
    doubted = [each for each in relabelled if each.old_label not in each.record.variants]
    facts = Facts(generation.holdings)
    changed: list[Relabelling] = []

    def check(each: Relabelling) -> Lookup[None]:
        if (yield from fit_of(Heading(each.old_label), each.record, facts)).relation is Relation.DIFFERENT:
            changed.append(each)

    checks, in_thread = together(list(map(check, doubted))), differences.staging.in_thread
    while await in_thread(lambda: next(checks, "finished") != "finished"):
        found = await generation.find(facts.wanted_keys)
        for key, written in (await in_thread(partial(differences.written_under, facts.wanted_keys))).items():
            found[key] = list({each.key: each for each in (*found.get(key, ()), *written)}.values())
        facts.learn(await generation.get(facts.wanted_identifiers), found)
    return changed


def _preview(differences: Differences, family: str) -> Iterator[str]:
    change, examples = differences.families[family], differences.examples
    relabelled = differences.relabelled(family, EXAMPLES)
    for count, what, lines in (
        (change.added, "added", map(_named, examples(family, "added", EXAMPLES))),
        (differences.count_relabelled(family), "relabelled", map(_relabelled, relabelled)),
        (change.dropped, "dropped", map(_named, examples(family, "dropped", EXAMPLES))),
    ):
        yield f"{family}: {count:,} would be {what}"
        yield from (f"  {line}" for line in lines)


def _named(record: Authority) -> str:
    return f"{_printable(record.id)} {record.label!r}"


def _relabelled(each: Relabelling) -> str:
    return f"{_printable(each.record.id)} {each.old_label!r} becomes {each.record.label!r}"


def _printable(value: str) -> str:
    """A local identifier can be any text."""
    return value if value.isprintable() else repr(value)
