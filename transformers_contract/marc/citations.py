"""Says whose identifier each `$0` of a field is. Spelling and validity are left to the resolver."""

import re
from typing import Final, NamedTuple

from pymarc import Field

from transformers_contract.schemes import LC, NLM_MESH

_UNSTATED: Final = "unstated"
_TRANSLATION: Final = "translation"
_ANOTHER: Final = "another"
_BY_INDICATOR: Final = {"0": LC, "1": LC, "2": NLM_MESH, "3": _ANOTHER, "5": _ANOTHER, "6": _TRANSLATION}
_BY_SOURCE_CODE: Final = {
    **dict.fromkeys(("lcsh", "lcshac", "cyac", "lcgft", "naf", "lcnaf"), LC),
    "mesh": NLM_MESH,
    "local": _UNSTATED,
}

# These all read a value in lower case with no spaces.
_NAMES_ITS_OWNER: Final = re.compile(r"\(\w[\w:/-]*\).|https?:|www\.|urn:|info:|ark:")
_SAYS_LC: Final = re.compile(r"\(dlc\)|.*\b(?:id|lccn)\.?loc\.?gov|info:lc")
_SAYS_MESH: Final = re.compile(r"\(dnlm\)|.*nlm\.?nih\.?gov/(?:mesh|record)")
_NEITHER: Final = re.compile(
    r"""  .*loc\.gov/(?:vocabulary|resources|entities|authorities/(?:classification|demographic|performance))
        | (?:\(dlc\))? (?:fst|viaf|isni|orcid|homoit|aat|tgm|dg|mp) [:/]? [0-9]
        | (?:[0-9]{4}-?){3}[0-9]{3}[0-9x]$  # An ISNI or an ORCID.
    """,
    re.VERBOSE,
)
_NLM_NAME: Final = re.compile(r"\(dnlm\)[0-9]+[a-z]?\.?")
_WELL_FORMED: Final = re.compile(
    r"""(?:\([a-z]+\))* (?:.*/)?
        (?: (?P<lc>(?:n[a-z]?|s[a-z]|gf)(?:[0-9]{2}|[0-9]{4})) (?P<serial>[0-9]{6}|-[0-9]{1,6}) (?:-781)?
          | (?P<mesh>(?:d[0-9]{6,9})?[dqc](?:[0-9]{6}|[0-9]{9})) )
        (?:[.\#][a-z]+)* [.,;:/]*""",
    re.VERBOSE,
)


class Citation(NamedTuple):
    """One `$0`."""

    value: str
    scheme: str | None
    """None for an identifier that is neither LC's nor MeSH's."""
    identity: str
    """The same for two spellings of one identifier."""
    well_formed: bool
    position: int
    """Its index among the field's subfields."""


def thesaurus_of(field: Field) -> str:
    """Where the field says that its heading comes from: `lc`, `nlm-mesh` or something else."""
    is_subject = field.tag.startswith("6")
    if is_subject and field.indicator2 in _BY_INDICATOR:
        return _BY_INDICATOR[field.indicator2]
    code = (field.get("2") or "").strip(" .").lower()
    if not code:
        # A name is taken to be from LC's file. On a 7XX the second indicator is not about the source.
        return LC if not is_subject or (_is_name(field) and field.indicator2 == " ") else _UNSTATED
    if code in _BY_SOURCE_CODE:
        return _BY_SOURCE_CODE[code]
    return _TRANSLATION if "mesh" in code or code.startswith("rvm") else _ANOTHER


def citations_of(field: Field) -> list[Citation]:
    thesaurus = thesaurus_of(field)
    citations = [
        _citation(value.strip(), position, thesaurus, _is_name(field))
        for position, (code, value) in enumerate(field.subfields)
        if code == "0" and value.strip()
    ]
    # There an LC or MeSH identifier is a cross-reference, and its label is not expected to agree.
    if thesaurus == _TRANSLATION or (thesaurus == _ANOTHER and not all(each.scheme for each in citations)):
        return [each._replace(scheme=None) for each in citations]
    return citations


def _is_name(field: Field) -> bool:
    return field.tag[1:] in ("00", "10", "11")


def _citation(value: str, position: int, thesaurus: str, on_name: bool) -> Citation:
    text = "".join(value.lower().split()).removeprefix("(uri)")
    identity, shape = text, None
    if match := _WELL_FORMED.fullmatch(text):
        identity = match["mesh"] or match["lc"] + match["serial"].lstrip("-").zfill(6)
        shape = NLM_MESH if match["mesh"] else LC

    scheme: str | None
    if _NEITHER.match(text) or (on_name and _NLM_NAME.fullmatch(text)):
        scheme = None
    elif _SAYS_LC.match(text):
        scheme = LC
    elif _SAYS_MESH.match(text):
        scheme = NLM_MESH
    elif _NAMES_ITS_OWNER.match(text):
        # Under a mistyped owner, as in `(DCL)sh85083064`, an LC number is still LC's, and is reported.
        scheme = LC if shape == thesaurus == LC else None
    elif thesaurus == NLM_MESH and on_name:
        scheme = shape or LC  # MeSH has no personal, corporate or meeting names.
    elif thesaurus in (LC, NLM_MESH):
        scheme = thesaurus
    else:
        scheme = shape if thesaurus == _UNSTATED else None
    return Citation(value, scheme, identity, shape is not None, position)
