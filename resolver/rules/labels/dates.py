"""The dates that end a name or an event, in the spellings of AACR2 and RDA."""

import re
from typing import NamedTuple

from resolver.authorities.record import split_label

_ROUGHLY = r"(?:approximately|approx\.|circa|ca?\.)\s*"
_ERA = r"(?:\s*(?:B\.\s?C\b\.?(?:E\b\.?)?|A\.\s?D\b\.?))?"
_MONTH = re.compile("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec")
_DAY = rf"(?:\s(?:{_MONTH.pattern})[a-z]*\.?(?:\s\d{{1,2}}\b)?)?"
_YEAR = rf"(?:{_ROUGHLY})?\d{{1,4}}\??(?:\sor\s\d{{1,4}})?{_DAY}{_ERA}"
_ORDINAL = r"\d{1,2}(?:st|nd|rd|th|d)"
_DATES = re.compile(
    rf"""(?: ,\s* | \s\( | \s(?=\d{{3,4}}\??-|-\d{{3}}|[bd]\.\s\d|fl\.|active\s) | ^ )
        (?P<event> (?:active|flourished|fl\.|born|b\.|died|d\.) \s* )?
        (?: (?P<centuries> (?:{_ROUGHLY})? {_ORDINAL} (?:\scentury)? (?:\s?[-/]\s?{_ORDINAL})?
                           \scent(?:ury|uries|\.)? \?? {_ERA} )
          | (?P<start>{_YEAR})? (?: \s?(?P<dash>-)\s? (?P<end>{_YEAR})? )? )
        [\s).,]*$""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMBER = re.compile(r"\d+")
_UNCERTAIN = re.compile(rf"{_ROUGHLY}\d|\?|\bor\b", re.IGNORECASE)
_BEFORE_CHRIST = re.compile(r"B\.\s?C", re.IGNORECASE)
_OPEN = re.compile(
    rf"""(?<![\w-]) (?P<start>\d{{1,4}}) \?? (?:\sor\s\d+)? {_DAY} {_ERA}
           (?: [-–] (?! [\w-] | \s(?:{_ROUGHLY})?\d ) | \s[-–] (?= \s?(?:$|[).:]) ) )
       | (?: ^ | [,(]\s? | (?<=[^\W\d])\s(?=[-–]\d) ) [-–] \s? (?:{_ROUGHLY})? (?P<end>\d{{1,4}})""",
    re.VERBOSE,
)

_ROUGH_YEARS = 10
_LIFETIME = 110


class Dates(NamedTuple):
    start: int | None
    end: int | None
    rough: bool = False
    active: bool = False
    """They are years within a life, and not its ends."""
    birthday: tuple[str, ...] = ()
    """The month and day, which LC adds to tell apart namesakes born in one year."""
    has_alternative: bool = False
    """One of the years may be the next: `1203 or 1204-1291`."""

    def conflict_with(self, other: "Dates") -> bool:
        if any(a != b for a, b in zip(self.birthday, other.birthday, strict=False)):
            return True
        slack = _ROUGH_YEARS if self.rough or other.rough else 0
        if self.active or other.active:
            (first, last), (other_first, other_last) = self._span(), other._span()
            return first > other_last + slack or other_first > last + slack
        gaps = [abs(a - b) for a, b in zip(self[:2], other[:2], strict=True) if a and b]
        if gaps:
            return max(gaps) > slack
        # One has only a birth, and the other only a death.
        return not 0 < (self.end or other.end or 0) - (self.start or other.start or 0) < _LIFETIME

    def years_shared(self, other: "Dates") -> int:
        """How many of the first and last years are equal, which those of namesakes seldom are."""
        slack = int(self.has_alternative or other.has_alternative)
        return sum(abs(a - b) <= slack for a, b in zip(self[:2], other[:2], strict=True) if a and b)

    def _span(self) -> tuple[int, int]:
        reach = 0 if self.active else _LIFETIME
        return self.start or (self.end or 0) - reach, self.end or (self.start or 0) + reach


def open_dates(text: str) -> frozenset[str]:
    """The years that have a hyphen on one side alone, as `1853-` or `-1853`. Folding drops that hyphen."""
    if not _NUMBER.search(text):
        return frozenset()
    matches = (match for part in split_label(text) for match in _OPEN.finditer(part))
    return frozenset(f"{each['start']}-" if each["start"] else f"-{each['end']}" for each in matches)


def on_opposite_sides(one: str, other: str) -> bool:
    """Whether a year begins one and ends the other."""
    ours, theirs = open_dates(one), open_dates(other)
    return not {year.strip("-") for year in ours - theirs}.isdisjoint(y.strip("-") for y in theirs - ours)


def split_dates(text: str) -> tuple[str, Dates | None]:
    """A term without its closing dates, and those dates."""
    match = _DATES.search(text) if _NUMBER.search(text) else None
    dates = match and _read(match)
    return (text[: match.start()], dates) if match and dates else (text, None)


def _read(match: re.Match[str]) -> Dates | None:
    rest, event = match.string[: match.start()], (match["event"] or "").lower()
    if rest.count("(") > rest.count(")"):
        return None
    if centuries := match["centuries"]:
        # On its own a century is a period, and `19th century` is not `19th-20th centuries`.
        return _centuries(centuries) if rest else None
    start, end = match["start"] or "", match["end"] or ""
    # Small numbers on their own are not years: `Pianos (2)`, `Chromosomes, 1-3`.
    if not re.search(r"\d{3}|[BA]\.", start + end) and not (event and start):
        return None
    first, last = _year(start), _year(end)
    if first and last and last < 0 < first:
        first = -first  # 384-322 B.C.
    elif first and last and 0 < last < 100 < first:
        last += first - first % 100  # 1914-18
    elif first and last and 0 < last < first:
        first, last = last, first  # Right-to-left text is often typed in the order that it is seen.
    if event.startswith("d"):
        first, last = None, first
    month = _MONTH.search(start)
    birthday = (month[0], *_NUMBER.findall(start, month.end())) if month else ()
    is_rough, is_active = bool(_UNCERTAIN.search(match[0])), event.startswith(("a", "f"))
    return Dates(first, last, is_rough, is_active, birthday, has_alternative=" or " in match[0])


def _year(text: str) -> int | None:
    number = _NUMBER.search(text)
    if not number:
        return None
    return -int(number[0]) if _BEFORE_CHRIST.search(text) else int(number[0])


def _centuries(text: str) -> Dates:
    numbers = [int(number) for number in _NUMBER.findall(text)]
    first, last = min(numbers) * 100 - 99, max(numbers) * 100
    return (
        Dates(-last, -first, active=True) if _BEFORE_CHRIST.search(text) else Dates(first, last, active=True)
    )
