"""The label-derived values that Wellcome's own MARC transformers give a field.

They are made from the subfields as catalogued, and not from the label. Every oddity here is in a public ID.
"""

import re
from collections.abc import Sequence
from typing import Final

from resolver.marc.fields import Field
from resolver.marc.headings import SEPARATOR, SUBDIVISIONS, Part
from transformers_contract.schemes import label_derived_value

_PERSON: Final = "abcdlnpqt"
_NAME_CODES: Final = {
    **dict.fromkeys(("100", "600", "700"), _PERSON),
    **dict.fromkeys(("110", "710"), "abcdlpqt"),
    **dict.fromkeys(("111", "711"), "acdt"),
    "610": "ab",
    "611": "acd",
}
_TERMS: Final = ("648", "650", "651", "655")
# Their date parser takes these out first, even the `fl` of Influenza.
_NOT_IN_A_PERIOD: Final = re.compile(
    r"\[gaps\]|floruit|fl|between|[()\[\]?.\"©]"
    r"|^(?=[mdclxvi.,\s]{3})m*[.,]?\s?(?:c[md]|d?c*)[.,]?\s?(?:x[cl]|l?x*)[.,]?\s?(?:i[xv]|v?i*)\b"
)


def values_of(field: Field, parts: Sequence[Part]) -> tuple[str, list[str]] | None:
    """The whole heading's, and each part's. None for a field of which they make no heading."""
    if field.tag in _NAME_CODES and (name := _joined(field, _NAME_CODES[field.tag])):
        if field.tag in ("100", "700") and not field.get("t"):
            name = _without(",", _without(",", name))
        # They identify no subdivision of a name.
        values = [_value(name), *(label_derived_value(part.label) for part in parts[1:])]
        return _value(_named_subject(field, name)), values
    if field.tag in _TERMS and (terms := _joined(field, "a", SEPARATOR)):
        subdivisions = _joined(field, "".join(SUBDIVISIONS), SEPARATOR)
        whole = _value(SEPARATOR.join(filter(None, [terms, subdivisions])))
        return whole, [_part_value(field, part) for part in parts] if parts[1:] else [whole]
    return None


def _named_subject(field: Field, name: str) -> str:
    if field.tag == "600":
        return " ".join(filter(None, [name, _joined(field, "e"), _joined(field, "x")]))
    return _joined(field, "abcde") if field.tag == "610" else name


def _part_value(field: Field, part: Part) -> str:
    code, text = field.subfields[part.positions[0]]
    if part.type == "Period":
        return _value(_NOT_IN_A_PERIOD.sub("", _without_full_stop(text).lower()))
    return _value(_without(":", _without_full_stop(text)) if (field.tag, code) == ("651", "a") else text)


def _joined(field: Field, codes: str, separator: str = " ") -> str:
    return separator.join(filter(str.strip, field.values(codes)))


def _without(mark: str, text: str) -> str:
    return text.rstrip().removesuffix(mark).rstrip()


def _without_full_stop(text: str) -> str:
    """An ellipsis stays, and so does a full stop that is all there is."""
    return re.sub(r"(?<=[^.])\.$", "", text.rstrip())


def _value(text: str) -> str:
    return label_derived_value(_without_full_stop(text) + ".")
