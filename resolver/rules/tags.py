"""Which kinds of authority record a MARC tag can hold."""

from typing import Final

from resolver.authorities.keys import label_key
from resolver.authorities.record import Authority
from resolver.identifiers import lc
from resolver.rules.facts import Facts, Lookup

_BY_ENDING: Final = {
    "00": {"00"},
    "10": {"10"},
    "11": {"11"},
    "30": {"30"},
    # LCSH has established most events and periods as topics.
    "47": {"47", "11", "50"},
    "48": {"48", "82", "50"},
    "50": {"50", "47", "48", "80", "82", "85"},
    "51": {"51", "81"},
    # A topical heading may say what a work is: 655 _0 Detective and mystery stories.
    "55": {"55", "50", "85"},
}
"""For the last two digits of a bibliographic tag, those of the authority tags that it can cite."""
_BY_KIND: Final = {
    "personal": {"00"},
    "family": {"00"},
    "corporate": {"10"},
    "conference": {"11", "47"},
    "geographic": {"51"},
    "temporal": {"48"},
    "genre": {"55"},
    "topic": {"50"},
    "title": {"30"},
    "name-title": {"00", "10", "11"},
}
_BY_TYPE: Final = {
    "Person": {"00"},
    "Agent": {"00", "10", "11"},
    "Organisation": {"10"},
    "Meeting": {"11", "47"},
    "Place": {"51"},
    "Period": {"48"},
    "Genre": {"55"},
    "Concept": {"50", "30", "00", "10", "11"},
}
_TITLED: Final = {"00", "10", "11", "30"}


def endings_of(record: Authority) -> set[str] | None:
    """The last two digits of each tag that the record could be established under. None if nothing says."""
    if record.marc:
        return {record.marc.tag[1:]}
    return _BY_TYPE.get(record.type or "") or _BY_KIND.get(record.kind or "")


def misfit_for(tag: str, record: Authority, facts: Facts) -> Lookup[Authority | None]:
    """The record, if the tag cannot hold it. Without subfields, a compound is of its main heading's kind."""
    if not _can_hold(tag, record):
        return record
    main, dashes, _ = record.label.partition("--")
    if record.marc or not dashes:
        return None
    [found] = yield from facts.find([label_key(main)])
    # The main heading of an LCSH compound may be in LC's names.
    families = {record.identifier.family, lc.NAMES if record.identifier.family == lc.SUBJECTS else None}
    mains = [each for each in found if each.label == main and each.identifier.family in families]
    mains = [each for each in mains if each.usage != "subdivision" and not each.deprecated]
    return None if any(_can_hold(tag, each) for each in mains) else next(iter(mains), None)


def _can_hold(tag: str, record: Authority) -> bool:
    """False only where the record states a kind, and the tag is for another."""
    own, allowed = endings_of(record), _TITLED if tag == "240" else _BY_ENDING.get(tag[1:])
    if own is None or allowed is None or own & allowed:
        return True
    # A jurisdiction is established as a place, and can also be an author. FAST keeps to the same rule.
    return tag[1:] == "10" and "51" in own and record.identifier.family not in ("sh", "sj")
