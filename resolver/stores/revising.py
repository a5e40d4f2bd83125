"""What a record's new state takes over from the one that the store holds."""

from typing import Final, NamedTuple

import msgspec
from msgspec.structs import replace

from resolver.authorities.naco import naco
from resolver.authorities.record import Authority

FORMER_LABELS: Final = "former_labels"
"""Stored beside a record's own fields, to tell our variants from those that the authority may withdraw."""


class Stored(NamedTuple):
    record: Authority
    former_labels: tuple[str, ...] = ()

    def body(self) -> str:
        return msgspec.json.encode(
            {**msgspec.to_builtins(self.record), FORMER_LABELS: self.former_labels}
        ).decode()


class _Former(msgspec.Struct):
    former_labels: tuple[str, ...] = ()


_decode_record: Final = msgspec.json.Decoder(Authority).decode
_decode_former: Final = msgspec.json.Decoder(_Former).decode


def decode_stored(body: str) -> Stored:
    return Stored(_decode_record(body), _decode_former(body).former_labels)


def with_former_labels(record: Authority, held: Stored) -> Stored:
    """LC often changes a heading and keeps no trace of the old one, which catalogues go on using."""
    if record.label == held.record.label and not held.former_labels:
        return Stored(record)
    # A label that differs only in case, accents or punctuation is still the same heading.
    same = ("", naco(record.label))
    earlier = dict.fromkeys((*held.former_labels, held.record.label))
    former = tuple(label for label in earlier if naco(label) not in same)
    return Stored(replace(record, variants=tuple(dict.fromkeys((*record.variants, *former)))), former)


def with_subdivision_form(record: Authority, held: Authority) -> Authority:
    """In RDF a place's form is a record of its own, the -781 twin, which an excerpt may lack."""
    if held.subdivision_form and not record.subdivision_form and record.label == held.label:
        return replace(record, subdivision_form=held.subdivision_form)
    return record


def lost_forms(old: Authority, new: Authority | None) -> Authority | None:
    """What led to the old record and does not lead to the new. A dropped record's wordings are left out."""
    if new and not old.former_ids and _wordings(old) == _wordings(new):
        return None
    inherited = set(new.former_ids).difference(new.undifferentiated_ids) if new else ()
    former_ids = tuple(each for each in old.former_ids if each not in inherited)
    lost = nothing = Authority(old.scheme, old.id, "")
    if new:
        kept = {new.label, *new.variants}
        lost = replace(
            lost,
            label="" if old.label in kept else old.label,
            variants=tuple(each for each in old.variants if each not in kept),
            subdivision_form=() if old.subdivision_form == new.subdivision_form else old.subdivision_form,
        )
    return replace(lost, former_ids=former_ids) if former_ids or lost != nothing else None


def _wordings(record: Authority) -> tuple[object, ...]:
    return record.label, record.variants, record.subdivision_form


def as_in_format_1(record: Authority) -> Authority:
    """Without the facts that only linking uses. That a name is undifferentiated is news to any Work."""
    return replace(record, marc=None, not_for=(), subdivision_form=())
