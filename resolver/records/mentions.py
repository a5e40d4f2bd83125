"""Reads one field as headings for the rules: one for each identifier that it has, or one with none."""

import re
from functools import lru_cache
from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from resolver import identifiers
from resolver.authorities.record import MarcHeading
from resolver.engine.engine import Scope
from resolver.marc import Field
from resolver.marc.citations import Citation, citations_of, cites_another_file, place
from resolver.marc.headings import (
    OLD_SERIES,
    SHAPES,
    Part,
    author_of,
    is_subject,
    label_of,
    parts_of,
    stray_subfield,
    type_of,
    vocabulary_of,
)
from resolver.records.keys import OTHER_SCRIPT, UNIFORM_TITLE, linkage
from resolver.rules import heading as rules
from resolver.rules.heading import ANYWHERE, GENRE, MAIN_HEADING, Concept, Heading
from transformers_contract.label_derived import label_derived_value
from transformers_contract.schemes import LABEL_DERIVED, LC, LC_NAMES, LC_SUBJECTS

_GENRE_TAG: Final = "655"
_NOT_LATIN: Final = re.compile("[\u0370-\u1dbf\u1f00-\u1fff\u2e80-\ufdff]")


class Mention(Struct, frozen=True, gc=False):
    heading: Heading
    citations: list[Citation]
    """Each `$0` and `$1` that spells its identifier. A heading with no identifier has none."""


class Reading(Struct, frozen=True, gc=False):
    field: Field
    partners: list[Field]
    mentions: list[Mention]
    is_heading: bool
    """False for an empty field, and for an 880 that only repeats its pair in another script."""


class FieldReader:
    def __init__(self, scope: Scope) -> None:
        self._policy = scope.policy
        self._links = scope.policy.link or scope.overrides.has_links
        self._local = scope.holdings.local_schemes
        self._schemes = identifiers.active_schemes(scope.holdings.families, self._local)
        self._vocabularies = {
            name for name, each in identifiers.VOCABULARIES.items() if each.scheme in self._schemes
        }

    def read(
        self, field: Field, partners: list[Field], work: str | None, audit: bool, is_foreign: bool
    ) -> Reading:
        """`is_foreign` is for a record that was not catalogued in English."""
        own, worded, names = field, field, partners
        if field.tag == OTHER_SCRIPT:
            own = replace(field, tag=linkage(field.get("6"))[0])
            if own.tag not in SHAPES:
                return Reading(field, partners, [], is_heading=False)
            worded, *names = partners or [own]
        codes = dict(own.subfields)
        citations = self.citations(own) if "0" in codes or "1" in codes else []
        if not citations and ((partners and own is not field) or not _has_text(worded)):
            return Reading(field, partners, [], is_heading=False)

        if not citations and not (self._links and own is field and self.is_ours(field)):
            return Reading(field, partners, [], is_heading=True)

        in_full = name_and_title(names[0], worded) if names else worded
        parts = parts_of(in_full)
        if own is not field and not partners and _NOT_LATIN.search(label_of(parts)):
            parts = []  # With no romanised pair there is no wording to compare.
        tag, label = OLD_SERIES.get(own.tag, own.tag), label_of(parts)
        author = author_of(field) if own is field and "t" in codes else None
        main = tuple([in_full.subfields[at] for at in parts[0].positions]) if parts else ()
        stray = stray_subfield(worded) or (stray_subfield(names[0]) if names else None)
        concept_type = type_of(worded)
        if not is_foreign and (partners or "0" in codes):
            is_foreign = any(map(cites_another_file, (worded, *names)))
        whole = Heading(
            label,
            concept_type,
            tuple([rules.Part(each.label, each.type) for each in parts]) if len(parts) > 1 else (),
            Concept(LABEL_DERIVED, label_derived_value(label), concept_type),
            GENRE if tag == _GENRE_TAG else MAIN_HEADING if is_subject(tag) else ANYWHERE,
            work=work,
            audit=audit,
            tag=tag,
            vocabulary=vocabulary_of(worded),
            in_marc=True,
            # A series statement is copied from the item.
            rewritable=own is field and not (audit or stray or own.tag in OLD_SERIES),
            author=author.label if author else None,
            main=MarcHeading(names[0].tag if names else tag, in_full.indicators, main),
            stray_subfield=stray,
            is_foreign=is_foreign,
        )
        mentions = self._identified(whole, own, parts, citations) if citations else [Mention(whole, [])]
        return Reading(field, partners, mentions, is_heading=True)

    def is_ours(self, field: Field) -> bool:
        """Whether it names a vocabulary that we check. 654 and the like are worded as no authority is."""
        shape = SHAPES.get(field.tag)
        return bool(shape and shape.codes) and vocabulary_of(field) in self._vocabularies

    def citations(self, field: Field) -> list[Citation]:
        citations = citations_of(field, ("0", "1"), self._schemes)
        if self._local:
            citations = [self._as_local(each) or each for each in citations]
        return [each for each in citations if each.scheme]

    def _as_local(self, citation: Citation) -> Citation | None:
        """A library's own scheme stands in brackets, where MARC has the source of a number."""
        scheme, _, value = citation.value.removeprefix("(").partition(")")
        if scheme in self._local and value and citation.value.startswith("("):
            return Citation(value, scheme, citation.value, True, citation.position)
        return None

    def _identified(
        self, whole: Heading, field: Field, parts: list[Part], citations: list[Citation]
    ) -> list[Mention]:
        own_parts = parts_of(field) if len(citations) > 1 else []
        placing = place(citations, own_parts if len(own_parts) == len(parts) else [], field)
        placed = [(whole, placing.whole)] if placing.whole else []
        for index, citation in placing.by_part.items():
            part = replace(whole, label=parts[index].label, type=parts[index].type, parts=())
            # The tag says what the main heading is, and nothing of a subdivision.
            placed.append(
                (
                    replace(part, slot=ANYWHERE, tag=None, rewritable=False, main=None) if index else part,
                    citation,
                )
            )
        placed += [(replace(whole, rewritable=False), citation) for citation in placing.unplaced]
        mentions = []
        for heading, citation in placed:
            spellings = [each for each in citations if each.identity == citation.identity]
            mentions.append(
                Mention(replace(heading, identifier=self._concept(spellings, heading)), spellings)
            )
        return mentions

    def _concept(self, spellings: list[Citation], heading: Heading) -> Concept:
        """In MARC any valid spelling is right, so the rules see the value as written only if it is faulty."""
        scheme, value = spellings[0].scheme or "", spellings[0].value
        if scheme in self._local:
            return Concept(scheme, value, heading.type)
        faulty = next((each.value for each in spellings if is_faulty(each.value)), None)
        identifier = identifiers.parse(faulty or value, self._schemes)
        if identifier:
            return Concept(self._policy.scheme_of(identifier), faulty or identifier.value, heading.type)
        if scheme == LC:  # The rules would take a malformed value under `lc` out, whatever the policy.
            is_name = not is_subject(heading.tag or "6") or SHAPES[heading.tag or "650"].is_name
            scheme = LC_NAMES if is_name else LC_SUBJECTS
        return Concept(scheme, faulty or value, heading.type)


def _has_text(field: Field) -> bool:
    return any(code.isalpha() and text.strip() for code, text in field.subfields)


@lru_cache(maxsize=16_384)  # Many fields share one identifier.
def is_faulty(value: str) -> bool:
    return not identifiers.parse(value, identifiers.PUBLISHED_SCHEMES) or bool(identifiers.flaw_of(value))


def name_and_title(name: Field, title: Field) -> Field:
    """A 1XX and its 240 as the one heading that an authority record holds."""
    subfields = [name.subfields[at] for part in parts_of(name) for at in part.positions]
    if subfields:
        code, text = subfields[-1]
        text = text.rstrip(" ,")
        subfields[-1] = (code, text if text.endswith((".", "-")) else f"{text}.")
    codes = SHAPES[UNIFORM_TITLE].codes
    subfields += [("t" if code == "a" else code, text) for code, text in title.subfields if code in codes]
    # It is read as a 100, which has every subfield of a title. There a meeting's `$e` would be a relator.
    return Field(
        "100", name.indicators, tuple([("b" if code == "e" else code, text) for code, text in subfields])
    )
