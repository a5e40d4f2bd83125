"""Gives the engine the headings in one MARC field, and makes the mended field from their resolutions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Final

from msgspec.structs import replace

from resolver import identifiers
from resolver.engine import coverage
from resolver.engine.engine import OUR_FAULT, Scope
from resolver.engine.findings import RecordFinding, findings_of
from resolver.identifiers import Identifier, Style
from resolver.marc import CannotHold, Field, Record, Subfield, UnreadableField
from resolver.marc.headings import LOCAL_SUBJECTS
from resolver.records.keys import OTHER_SCRIPT, Key, is_foreign, is_punctuated, partners_in
from resolver.records.mentions import FieldReader, Mention, Reading, is_faulty
from resolver.records.outcome import ACTED, ResolvedField, not_made
from resolver.records.rewording import reworded
from resolver.rules.codes import Code
from resolver.rules.heading import Concept, Heading
from resolver.rules.resolution import Resolution
from transformers_contract.schemes import LABEL_DERIVED

Places = Mapping[Key, tuple[Record, int]]
"""For each key of the batch in hand, a record that can decode it, and the field's position there."""

_SAID_BY_THE_PAIR: Final = (Code.LABEL_OUTDATED, Code.IDENTIFIER_BROADER, Code.UNDIFFERENTIATED_NAME)


class FieldAdapter:
    value_type: Any = ResolvedField

    def __init__(self, scope: Scope, places: Places, style: Style = "http") -> None:
        self._scope = scope
        self._places = places
        self._style = style
        self._reader = FieldReader(scope)

    def read(self, key: Key) -> tuple[list[Heading], Callable[[Sequence[Resolution]], ResolvedField]]:
        record, position = self._places[key]
        reading = self._reading(record, position, key[1])
        headings = [each.heading for each in reading.mentions]
        return headings, partial(self._finish, reading, is_punctuated(record))

    def failed(self, key: Key, error: Exception) -> ResolvedField:
        if isinstance(error, UnreadableField):
            return ResolvedField(error=(Code.INVALID_WORK, f"The MARC record cannot be checked: {error}."))
        return ResolvedField(error=(Code.INTERNAL_ERROR, f"{OUR_FAULT} {error!r:.200}"))

    def _reading(self, record: Record, position: int, work: str | None, audit: bool = False) -> Reading:
        tag = record.tags[position]
        # These matter only for their identifiers, so damage to one that has none holds nothing up.
        is_incidental = tag == OTHER_SCRIPT or tag in LOCAL_SUBJECTS
        field = record.field(position, strict=not is_incidental)
        partners = [record.field(at) for at in partners_in(record).get(position, ())]
        reading = self._reader.read(field, partners, work, audit, is_foreign(record))
        if is_incidental and reading.mentions:
            record.field(position)
        return reading

    def _finish(self, reading: Reading, punctuated: bool, resolutions: Sequence[Resolution]) -> ResolvedField:
        if not reading.is_heading:
            return ResolvedField()
        field = reading.field
        is_unlinked = resolutions or self._reader.is_ours(field)
        resolved = ResolvedField(
            coverage.standing_of(
                resolutions, coverage.UNIDENTIFIED if is_unlinked else coverage.OTHER_VOCABULARY
            ),
            accepted=any(each.accepted for each in resolutions),
        )
        if not any(each.findings or each.unchecked for each in resolutions):
            return resolved
        for resolution in resolutions:
            _leave_if_unknown(resolution)
        pairs = list(zip(reading.mentions, resolutions, strict=True))
        resolved.unchecked = tuple([each.after.value for each in resolutions if each.unchecked])
        resolved.findings = tuple([each for pair in pairs for each in self._findings(reading, *pair)])
        mended = self._with_identifiers(field, pairs)
        if update := next((each.update for each in resolutions if each.update), None):
            try:
                if any(each.warnings() for each in resolutions):
                    raise CannotHold("another identifier in this field has a warning")
                if resolved.accepted:
                    raise CannotHold("a cataloguer has accepted this field as it is")
                name = reading.partners[0] if reading.partners else None
                mended, resolved.reworded = reworded(mended, update, name, punctuated), True
            except CannotHold as reason:
                if not reading.mentions[0].citations:
                    return resolved.refused(str(reason))  # The link was to go with the new wording.
                resolved.findings = tuple(
                    not_made(each, str(reason)) if each.code is Code.HEADING_UPDATED else each
                    for each in resolved.findings
                )
        if mended != field and any(each.action in ACTED for each in resolved.findings):
            resolved.replacement = mended
        return resolved

    def _findings(
        self, reading: Reading, mention: Mention, resolution: Resolution
    ) -> Iterator[RecordFinding]:
        scope, tag = self._scope, reading.field.tag
        for finding in findings_of(
            resolution, mention.heading.label, "", tag, scope.policy, scope.holdings.generation
        ):
            if finding.code is Code.SCHEME_CORRECTED:
                continue  # A field states no scheme: this was our own guess for a damaged value.
            if tag == OTHER_SCRIPT and finding.code in _SAID_BY_THE_PAIR:
                continue
            written = resolution.before.value
            if finding.code is Code.IDENTIFIER_NORMALISED and (flaw := identifiers.flaw_of(written)):
                finding.message = f"“{written}” {flaw.value}."
            yield finding

    def _with_identifiers(self, field: Field, pairs: list[tuple[Mention, Resolution]]) -> Field:
        subfields: list[Subfield | None] = list(field.subfields)
        for mention, resolution in pairs:
            before, after = resolution.before, resolution.after
            if after.value == before.value and (after.scheme == LABEL_DERIVED) == (
                before.scheme == LABEL_DERIVED
            ):
                continue
            if after.scheme == LABEL_DERIVED:
                for citation in mention.citations:
                    subfields[citation.position] = None
            elif not mention.citations:
                subfields.append(("0", self._written(after)))
            else:
                for citation in mention.citations:
                    if is_faulty(citation.value) or citation.identity != after.value:
                        code, value = (
                            field.subfields[citation.position][0],
                            self._written(after, citation.value),
                        )
                        # The field may have had the old identifier and its successor side by side.
                        subfields[citation.position] = None if (code, value) in subfields else (code, value)
        return replace(field, subfields=tuple(filter(None, subfields)))

    def _written(self, concept: Concept, like: str | None = None) -> str:
        identifier: Identifier | None = identifiers.parse(concept.value, identifiers.PUBLISHED_SCHEMES)
        if identifier is None or concept.scheme in self._scope.holdings.local_schemes:
            return f"({concept.scheme}){concept.value}"
        return identifiers.respell(identifier, like) if like else identifiers.write(identifier, self._style)


def _leave_if_unknown(resolution: Resolution) -> None:
    """`…/names/n n79129204` reads as nn79129204. To respell it so would hide the slip from the cataloguer."""
    codes = [each.code for each in resolution.findings]
    if codes == [Code.IDENTIFIER_NORMALISED, Code.UNKNOWN_IDENTIFIER]:
        del resolution.findings[0]
        resolution.after = resolution.before
