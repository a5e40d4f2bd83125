"""The old labels of a record that the record itself does not list."""

import re

from resolver.authorities.keys import fold, label_key
from resolver.authorities.record import Authority
from resolver.rules.existence import former_labels
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.labels.rivals import competitors
from resolver.rules.labels.vocabularies import LCSH, is_fast, key_beside, vocabulary_of


def unlisted_labels(record: Authority, facts: Facts) -> Lookup[list[str]]:
    lookups = [former_labels(record, facts)]
    if record.doubtful_variants:
        lookups.append(_unclaimed(record, facts))
    if is_fast(record):
        lookups.append(_from_lcsh(record, facts))
    found = [label for labels in (yield from together(lookups)) for label in labels]
    return [*found, *_period_in_lcsh(record.label)] if is_fast(record) else found


def _unclaimed(record: Authority, facts: Facts) -> Lookup[list[str]]:
    """An earlier name that has a record is another body: International News Service is not UPI."""
    found = yield from facts.find([key_beside(record, form) for form in record.doubtful_variants])
    return [
        form
        for form, others in zip(record.doubtful_variants, found, strict=True)
        if all(fold(each.label) != fold(form) for each in competitors(others, record))
    ]


def _period_in_lcsh(label: str) -> list[str]:
    """FAST writes `1900-1999` for LCSH's `20th century`, and `Since 1945` for `1945-`."""
    if century := re.fullmatch(r"(\d{1,2})00-\1(?:99)", label):
        return [f"{int(century[1]) + 1}th century"]  # The comparison ignores an ordinal's ending.
    return [f"{since[1]}-"] if (since := re.fullmatch(r"Since (\d{3,4})", label)) else []


def _from_lcsh(record: Authority, facts: Facts) -> Lookup[list[str]]:
    """FAST is made from LCSH and follows its changes: Aliens became Noncitizens in both."""
    [found] = yield from facts.find([label_key(record.label)])
    return [
        variant
        for each in found
        if vocabulary_of(each) == LCSH and not each.deprecated and fold(each.label) == fold(record.label)
        for variant in each.variants
    ]
