"""Whether an identifier exists, and which record stands for it today."""

from enum import Enum

from msgspec import Struct
from msgspec.structs import replace

from resolver.authorities.keys import former_id_key, successor_key
from resolver.authorities.record import Authority, Component
from resolver.identifiers import Identifier, mesh
from resolver.rules.facts import Facts, Lookup, together

LONGEST_CHAIN = 100


class Status(Enum):
    FOUND = "found"
    ABSENT = "absent"
    UNCHECKED = "unchecked"
    BARRED = "barred"
    """A MeSH pair whose descriptor does not allow the qualifier."""


class Answer(Struct, frozen=True, gc=False):
    identifier: Identifier
    status: Status
    record: Authority | None = None


def look_up(identifier: Identifier, facts: Facts) -> Lookup[Answer]:
    if halves := mesh.halves(identifier):
        return (yield from _look_up_pair(identifier, halves, facts))
    record = yield from facts.record(identifier)
    if record is None or (record.deprecated and not record.replaced_by):
        # no98020932 has no record of its own, but n79129204 lists it in 010 $z.
        [found] = yield from facts.find([former_id_key(identifier.value)])
        if heirs := tuple(each.id for each in found if identifier in map(each.related, each.former_ids)):
            record = record or Authority(identifier.scheme, identifier.value, "", deprecated=True)
            record = replace(record, replaced_by=heirs)
    if record is None:
        return Answer(identifier, _missing(identifier, facts))
    return Answer(identifier, Status.FOUND, record)


def _missing(identifier: Identifier, facts: Facts) -> Status:
    return Status.ABSENT if facts.holdings.is_complete(identifier.family) else Status.UNCHECKED


def _look_up_pair(pair: Identifier, halves: tuple[Identifier, Identifier], facts: Facts) -> Lookup[Answer]:
    own, descriptor, qualifier = yield from facts.records([pair, *halves])
    if own and not own.deprecated:
        return Answer(pair, Status.FOUND, own)
    missing = [half for half, record in zip(halves, (descriptor, qualifier), strict=True) if not record]
    if any(_missing(half, facts) is Status.ABSENT for half in missing):
        return Answer(pair, Status.ABSENT)
    if descriptor is None:
        return Answer(pair, Status.UNCHECKED)

    record = _pair_record(pair, descriptor, qualifier) if qualifier else None
    allowed = descriptor.qualifiers
    if allowed is not None and halves[1].value not in allowed and not descriptor.deprecated:
        # A barred pair can point elsewhere: D000005Q000293 is D000007.
        return Answer(
            pair, Status.BARRED, record and replace(record, replaced_by=own.replaced_by if own else ())
        )
    record = own or record
    return Answer(pair, Status.FOUND if record else Status.UNCHECKED, record)


def _pair_record(pair: Identifier, descriptor: Authority, qualifier: Authority) -> Authority:
    label, *variants = (
        f"{first}--{second}"
        for first in (descriptor.label, *descriptor.variants)
        for second in (qualifier.label, *qualifier.variants)
    )
    deprecated = descriptor.deprecated or qualifier.deprecated
    firsts, seconds = (
        half.replaced_by if half.deprecated else (half.id,) for half in (descriptor, qualifier)
    )
    return Authority(
        pair.scheme,
        pair.value,
        label,
        kind="compound" if descriptor.kind or descriptor.type else None,
        usage="heading",
        variants=tuple(variants),
        components=tuple(Component(half.id, half.label, half.kind) for half in (descriptor, qualifier)),
        deprecated=deprecated,
        replaced_by=tuple(first + second for first in firsts for second in seconds) if deprecated else (),
    )


def successor(record: Authority, facts: Facts) -> Lookup[Answer | None]:
    """The end of a deprecated record's chain of sole successors. None if it forks, loops or breaks off."""
    seen = {record.identifier}
    while len(seen) <= LONGEST_CHAIN and len(set(record.replaced_by)) == 1:
        identifier = record.related(record.replaced_by[0])
        if identifier is None or identifier in seen:
            return None
        seen.add(identifier)
        answer = yield from look_up(identifier, facts)
        if answer.status in (Status.ABSENT, Status.BARRED):
            return None
        if was_shared(record, answer.record) or is_only_its_base(record, answer.record):
            return None
        if answer.record is None or not answer.record.deprecated:
            return answer
        record = answer.record
    return None


def was_shared(deprecated: Authority, heir: Authority | None) -> bool:
    """Whether a cancelled name stood for several people. The record that absorbed it is only one of them."""
    return deprecated.undifferentiated or (heir is not None and deprecated.id in heir.undifferentiated_ids)


def is_only_its_base(deprecated: Authority, heir: Authority | None) -> bool:
    """LC deletes the record Hospitals--Drama as covered by Hospitals. The heading stays valid as it is."""
    return heir is not None and deprecated.label.startswith(f"{heir.label}--")


def former_labels(record: Authority, facts: Facts) -> Lookup[list[str]]:
    """The labels of the deprecated records that lead to this one, or to either half of a MeSH pair."""
    halves = mesh.halves(record.identifier) or ()
    labels, *by_half = yield from together(
        [_leading_to(each, facts) for each in (record.identifier, *halves)]
    )
    if any(by_half):
        descriptor, _, qualifier = record.label.partition("--")
        firsts, seconds = [descriptor, *by_half[0]], [qualifier, *by_half[1]]
        labels += [f"{first}--{second}" for first in firsts for second in seconds][1:]
    return labels


def _leading_to(heir: Identifier, facts: Facts) -> Lookup[list[str]]:
    labels: list[str] = []
    seen = {heir}
    latest = [heir]
    while latest and len(seen) <= LONGEST_CHAIN:
        found = yield from facts.find([successor_key(identifier.value) for identifier in latest])
        earlier = {
            each.identifier: each
            for identifier, records in zip(latest, found, strict=True)
            for each in records
            if each.identifier not in seen and identifier in map(each.related, each.replaced_by)
        }
        labels += (label for each in earlier.values() for label in (each.label, *each.variants) if label)
        seen.update(earlier)
        latest = list(earlier)
    return labels
