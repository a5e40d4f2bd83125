"""The keys under which a store finds a record. They are part of the stored format."""

import re
import unicodedata

from resolver.authorities.record import Authority

_WORD = re.compile(r"[^\W_]+")


def fold(label: str) -> str:
    """A label without its case, accents and punctuation."""
    text = unicodedata.normalize("NFKD", label.casefold())
    return " ".join(_WORD.findall("".join(c for c in text if not unicodedata.combining(c))))


def former_id_key(value: str) -> str:
    """Finds the records that have absorbed an identifier. No folded label starts with `=`."""
    return "=" + value


def search_keys(record: Authority) -> list[str]:
    """Distinct, never empty strings, and at most 200 characters each."""
    keys = [fold(label)[:200] for label in (record.label, *record.variants)]
    keys += map(former_id_key, record.former_ids)
    return [key for key in dict.fromkeys(keys) if key]
