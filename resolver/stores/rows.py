"""Records as a load carries them. Making rows is the costly part of a load, and any process can do it."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from hashlib import blake2b
from operator import itemgetter
from typing import Final

import msgspec
from msgspec.structs import replace

from resolver.authorities.holdings import utc_day
from resolver.authorities.keys import search_keys
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.identifiers import PUBLISHED_FAMILIES, PUBLISHED_SCHEMES

OFFICIAL_FAMILIES: Final = PUBLISHED_FAMILIES - PUBLISHED_SCHEMES
"""The names that no local scheme may have. `fast` is not among them, since a library may have used it."""

Row = tuple[str, str, int, str, str]
"""Family, key, a digest of the rest as it was read, the record as JSON, and its search keys as JSON."""

decode_record: Final = msgspec.json.Decoder(Authority).decode
_encode: Final = msgspec.json.Encoder().encode


@dataclass(frozen=True)
class Prepared:
    rows: list[Row]
    local_schemes: set[str]
    newest: dict[str, date]
    """For each family, the last day on which one of the records says that it changed."""

    def __len__(self) -> int:
        return len(self.rows)

    def families(self) -> Counter[str]:
        return Counter(map(itemgetter(0), self.rows))


def prepare(records: Iterable[Authority]) -> Prepared:
    rows = []
    schemes = set()
    newest: dict[str, date] = {}
    today = utc_day(time.time())
    for record in records:
        identifier = record.identifier
        if day := record.changed_on:
            if newest.get(identifier.family, date.min) < day <= today:
                newest[identifier.family] = day
            record = replace(record, changed_on=None)  # A new date alone is no change to the record.
        try:
            body, keys = _encode(record), _encode(search_keys(record))
        except UnicodeEncodeError:
            raise InvalidInput(f"the record {record.key!r} holds text that is not valid Unicode") from None
        digest = int.from_bytes(blake2b(body + keys, digest_size=8).digest(), signed=True)
        rows.append((identifier.family, identifier.key, digest, body.decode(), keys.decode()))
        if identifier.family == record.scheme and record.scheme not in schemes and record.is_local:
            schemes.add(record.scheme)
    # A local scheme is its own family, so loading one called `sh` would replace LCSH.
    if taken := schemes & OFFICIAL_FAMILIES:
        raise InvalidInput(f"{min(taken)!r} names a family of LC or MeSH, so it cannot name a local scheme")
    return Prepared(rows, schemes, newest)


def encode_keys(record: Authority) -> str:
    return _encode(search_keys(record)).decode()


def is_storable(text: str) -> bool:
    """False for text with a lone surrogate, as a command line can give. No record has such a key."""
    return text.isascii() or not any("\ud800" <= character <= "\udfff" for character in text)
