"""Says whose identifier each `$0` or `$1` of a field is, and which part of the heading it identifies.

Spelling and validity are left to the rules.
"""

import re
from collections import Counter
from collections.abc import Collection
from typing import Final, NamedTuple

from resolver.identifiers import (
    ANOTHER,
    UNSTATED,
    VOCABULARIES,
    Claim,
    claim_of,
    scheme_named,
    within,
)
from resolver.marc.fields import Field
from resolver.marc.headings import LOCAL_SUBJECTS, SHAPES, Part, first_vocabulary_of, is_subject, source_code
from transformers_contract.schemes import AUTHORITY_SCHEMES, LC, NLM_MESH

_TRANSLATION: Final = "translation"
_OWNERS: Final = {
    name: scheme.name for name, each in VOCABULARIES.items() if (scheme := scheme_named(each.scheme))
}
_BY_INDICATOR: Final = {"3": ANOTHER, "5": ANOTHER, "6": _TRANSLATION}
_NATIONAL_FILE: Final = re.compile(
    r"""\( (?: (?!US)[A-Z]{2}-[^)]*  # An ISIL outside the United States, such as DE-588.
             | (?i: AuCNL\w* | BNE | BNF | CaOONL | CaQ[A-Z]+ | CzPrNK | FI[NE]\d\d | FrPBN | GND | GyFmDB
                  | IdRef | ICCU | ItFiC | ItRI | IsJJNL | JTNDL | NDL | NeHKB | PlWaBN | PoLiBN | PPN | RERO
                  | RuMoRGB | SELIBR | SpMaBN | SwSKB | SzBeSNB | SzZuIDS[^)]* ) ) \)
      | urn:nbn: | ark:/?12148/""",
    re.VERBOSE,
)
_HOST: Final = re.compile(r"(?:\(uri\)\s*)?https?://([^/\s]+)", re.IGNORECASE)
_NO_FORMS_OF_ITS_OWN: Final = re.compile(
    r"(?:^|\.)(?:loc\.?gov|nih\.gov|(?:viaf|isni|orcid|wikidata|wikipedia|dbpedia|ror|geonames|oclc|worldcat)\.org)$"
)
"""These are ours, or only gather what other files call a name."""


class Citation(NamedTuple):
    """One `$0` or `$1`."""

    value: str
    scheme: str | None
    """None for an identifier that is not ours to check."""
    claim: Claim
    position: int
    """Its index among the field's subfields."""

    @property
    def identity(self) -> str:
        return self.claim.identity

    @property
    def well_formed(self) -> bool:
        return self.claim.identifier is not None


class Placing(NamedTuple):
    """What a field's identifiers stand for. Each is there once, in its first spelling."""

    whole: Citation | None
    by_part: dict[int, Citation]
    unplaced: list[Citation]
    """Those of which the field does not say what they identify."""


def thesaurus_of(field: Field) -> str:
    """Whose the field says that its heading is: the name of a `Scheme`, or something else."""
    if owner := _OWNERS.get(first_vocabulary_of(field)):
        return owner
    indicator, code = field.indicators[1], source_code(field)
    if field.tag in LOCAL_SUBJECTS:
        return UNSTATED
    if is_subject(field.tag) and indicator in _BY_INDICATOR:
        return _BY_INDICATOR[indicator]
    if not code:
        return LC if SHAPES[field.tag].is_name and indicator == " " else UNSTATED
    if code == "local":
        return UNSTATED
    return _TRANSLATION if "mesh" in code or code.startswith("rvm") else ANOTHER


def cites_another_file(field: Field) -> bool:
    """Whether a `$0` is in an authority file that has its own forms of names, such as Germany's GND."""
    for value in map(str.strip, field.values("0")):
        host = _HOST.match(value)
        if not _NO_FORMS_OF_ITS_OWN.search(host[1].lower()) if host else _NATIONAL_FILE.match(value):
            return True
    return False


def citations_of(
    field: Field, codes: Collection[str] = ("0",), schemes: frozenset[str] = AUTHORITY_SCHEMES
) -> list[Citation]:
    """`schemes` are the published schemes that count as ours."""
    on_name = SHAPES[field.tag].is_name
    found = [
        (position, code, value, claim_of(value, on_name))
        for position, (code, written) in enumerate(field.subfields)
        if code in ("0", "1") and (value := written.strip())
    ]
    if not found:
        return []
    thesaurus = thesaurus_of(field)
    if thesaurus not in (UNSTATED, _TRANSLATION) and thesaurus not in schemes:
        thesaurus = ANOTHER
    # Digits beside a real identifier are the library system's own number for the authority record.
    has_identifier = not all(claim.is_number for *_, claim in found)
    citations = []
    for position, code, value, claim in found:
        if code in codes:
            # A `$1` is a URI of anyone's, so the field's thesaurus says nothing about it.
            owner = _owner(value, claim, thesaurus if code == "0" else UNSTATED, on_name)
            is_ours = owner in schemes and not (claim.is_number and has_identifier)
            citations.append(Citation(value, owner if is_ours else None, claim, position))
    if cross_references := _cross_references(citations, thesaurus, field):
        return [each._replace(scheme=None) if each in cross_references else each for each in citations]
    return citations


def _owner(value: str, claim: Claim, thesaurus: str, on_name: bool) -> str | None:
    is_published = thesaurus in _OWNERS.values()
    if claim.owner == ANOTHER:
        if thesaurus == LC:
            # Under a mistyped owner, as in `(DCL)sh85083064`, an LC number is still LC's, and is reported.
            return LC if claim.shape == LC else None
        # So is a FAST number that has lost its `fst`, on a field that says it is FAST.
        is_own = is_published and thesaurus != NLM_MESH and within(value, frozenset({thesaurus}))
        return thesaurus if is_own else None
    if claim.owner != UNSTATED:
        return claim.owner
    if thesaurus == NLM_MESH and on_name:
        return claim.shape or LC  # MeSH has no personal, corporate or meeting names.
    if is_published:
        return thesaurus
    return claim.shape if thesaurus == UNSTATED else None


def _cross_references(citations: list[Citation], thesaurus: str, field: Field) -> list[Citation]:
    """Those that point to the same thing in another vocabulary, whose label is not expected to agree."""
    if thesaurus == _TRANSLATION:
        return citations
    if thesaurus in (LC, NLM_MESH):
        return [each for each in citations if each.scheme and each.scheme not in AUTHORITY_SCHEMES]
    own = (thesaurus, None)
    if thesaurus != UNSTATED and any(
        each.scheme in own and field.subfields[each.position][0] == "0" for each in citations
    ):
        return [each for each in citations if each.scheme not in own]
    return []


def place(citations: list[Citation], parts: list[Part], field: Field) -> Placing:
    """Places the citations that are ours. None is guessed at."""
    ours = [each for each in citations if each.scheme]
    if len(ours) < 2:
        return Placing(ours[0] if ours else None, {}, [])
    distinct: dict[str, Citation] = {}
    for citation in ours:
        distinct.setdefault(citation.identity, citation)
    by_part = _by_part(ours, parts) if len(distinct) > 1 and len(parts) > 1 else {}
    whole = None if by_part else _sole(list(distinct.values()), thesaurus_of(field))
    placed = {each.identity for each in (whole, *by_part.values()) if each}
    return Placing(whole, by_part, [each for identity, each in distinct.items() if identity not in placed])


def _sole(citations: list[Citation], thesaurus: str) -> Citation | None:
    """The heading's identifier, if only one is well formed, or only one is from the field's thesaurus."""
    well_formed = [each for each in citations if each.well_formed]
    for candidates in (citations, well_formed, [each for each in well_formed if each.scheme == thesaurus]):
        if len(candidates) == 1:
            return candidates[0]
    return None


def _by_part(citations: list[Citation], parts: list[Part]) -> dict[int, Citation]:
    """A `$0` identifies the part before it, if that part and it are all that follow the previous `$0`.

    In `$aPresidents$zUnited States$0…$vCorrespondence$0…` the first could identify one part or both.
    """
    starts = sorted((part.positions[0], index) for index, part in enumerate(parts))
    following: dict[int, dict[str, Citation]] = {}
    for citation in citations:
        count = sum(position < citation.position for position, _ in starts)
        following.setdefault(count, {}).setdefault(citation.identity, citation)
    if 0 in following:
        return {}  # This field puts an identifier before what it identifies.
    places = Counter(identity for group in following.values() for identity in group)
    return {
        starts[count - 1][1]: citation
        for count, group in following.items()
        for identity, citation in group.items()
        if len(group) == places[identity] == 1 and (count == 1 or count - 1 in following)
    }
