"""The label check and the suggestions, beside two baselines."""

import random
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from benchmarks.scorecard.headings import Heading
from benchmarks.scorecard.vocabulary import Vocabulary, mistyped
from resolver import Resolver, Result

_BATCH = 1000


class Trial(NamedTuple):
    """One heading, as the resolver and the baselines saw it."""

    heading: Heading
    right: str
    """The cataloguer's identifier."""
    warnings: list[str]
    suggestion: str | None
    """The identifier that it was repaired to, or else the first that was suggested."""
    label: str | None
    """The label of the record that the heading's identifier names, if there is one."""
    right_label: str | None

    def alarms(self) -> tuple[bool, bool, bool]:
        """Whether the resolver, existence only and equal labels raise one."""
        ours = "--".join(label for label, _ in self.heading.parts) or self.heading.label
        differs = self.label is None or (bool(ours) and _lowered(ours) != _lowered(self.label))
        return bool(self.warnings), self.label is None, differs


class Scorer:
    def __init__(self, resolver: Resolver, vocabulary: Vocabulary, seed: int) -> None:
        self._resolver = resolver
        self._vocabulary = vocabulary
        self._seed = seed

    def as_catalogued(self, headings: Counter[Heading]) -> list[Trial]:
        return self._try([(each, each.value) for each in headings if self._vocabulary.covers(each.value)])

    def planted(self, headings: Counter[Heading]) -> dict[str, list[Trial]]:
        """A heading with no label, or whose own record is missing, has nothing to tell right from wrong."""
        usable = [each for each in headings if each.label and self._vocabulary.label(each.value)]
        plants = {"random": self._vocabulary.at_random, "twin": self._vocabulary.twin, "mistyped": mistyped}
        return {name: self._try([self._plant(each, how) for each in usable]) for name, how in plants.items()}

    def _plant(self, heading: Heading, how: Callable[[str, random.Random], str]) -> tuple[Heading, str]:
        chance = random.Random(f"{self._seed} {heading.value} {heading.label}")
        return heading._replace(value=how(heading.value, chance)), heading.value

    def _try(self, pairs: Sequence[tuple[Heading, str]]) -> list[Trial]:
        trials = []
        results = resolved(self._resolver, [heading for heading, _ in pairs])
        for (heading, right), result in zip(pairs, results, strict=True):
            warnings = [each for each in result.findings if each["severity"] == "warning"]
            repairs = [each["after"] for each in result.findings if each["code"] == "identifier-repaired"]
            offered = [*repairs, *(each for warning in warnings for each in warning["suggestions"])]
            first = offered[0]["value"] if offered else None
            codes = [each["code"] for each in warnings]
            label, right_label = map(self._vocabulary.label, (heading.value, right))
            trials.append(Trial(heading, right, codes, first, label, right_label))
        return trials


def resolved(resolver: Resolver, headings: Sequence[Heading]) -> Iterator[Result]:
    for start in range(0, len(headings), _BATCH):
        yield from resolver.resolve([heading.work() for heading in headings[start : start + _BATCH]])


def _lowered(label: str) -> str:
    return unicodedata.normalize("NFC", label).casefold().strip(" .,")
