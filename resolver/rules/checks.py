"""The checks of one identifier, in order: spelling, scheme, existence, succession, type, label."""

from collections.abc import Container, Sequence

from msgspec.structs import replace

from resolver import identifiers
from resolver.authorities.record import Authority
from resolver.identifiers import SCHEMES_APART, Identifier, lc
from resolver.identifiers.spelling import holds_more_than
from resolver.rules.codes import SEVERITIES, Action, Code, Severity
from resolver.rules.existence import Answer, Status, look_up, successor, was_shared
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import GENRE, Concept, Finding, Heading, Relation, Resolution, not_for, use_of
from resolver.rules.kinds import misfit_for
from resolver.rules.labels import fit_of, has_same_label, relate
from resolver.rules.labels.search import MOST_SUGGESTIONS
from resolver.rules.labels.terms import MOST_TERMS
from resolver.rules.policy import Policy
from resolver.rules.suggestions import suggest, with_each_lc_prefix
from transformers_contract.schemes import (
    AUTHORITY_SCHEMES,
    LABEL_DERIVED,
    LC,
    LC_CAPITALS,
    label_derived_value,
)

_ANY_LC = (LC, LC_CAPITALS)
_AGREES = (Relation.SAME, Relation.VARIANT)
_RIGHT_RECORD = (Code.TYPE_NOT_ALLOWED, Code.TAG_MISMATCH)
"""Warnings that find no fault with the identifier, and so suggest no other."""
LABEL_FINDINGS = {
    Relation.VARIANT: (Code.LABEL_OUTDATED, "The authority's heading for {} is now “{}”."),
    Relation.BROADER: (Code.IDENTIFIER_BROADER, "{} identifies “{}”, which is only part of this heading."),
    Relation.NARROWER: (Code.IDENTIFIER_NARROWER, "{} identifies “{}”, which is narrower than this heading."),
    Relation.DIFFERENT: (Code.LABEL_MISMATCH, "{} identifies “{}”, which is not what this heading names."),
}


class Checks:
    """One heading on its way through the checks."""

    __slots__ = ("accepted", "facts", "heading", "policy", "resolution", "silenced")

    def __init__(
        self,
        heading: Heading,
        policy: Policy,
        facts: Facts,
        silenced: Container[Code] = (),
        *,
        accepted: bool = False,
    ) -> None:
        self.heading = heading
        self.policy = policy
        self.facts = facts
        self.silenced = silenced
        """The notes and warnings that a cataloguer has already answered."""
        self.accepted = accepted
        """A cataloguer wants this very identifier. Only its spelling, scheme and type may be corrected."""
        self.resolution = Resolution(heading.identifier, heading.identifier, [], accepted=accepted)

    def run(self) -> Lookup[Resolution]:
        resolution = self.resolution
        identifier = self._spelling() or (yield from self._repair())
        if identifier:
            self._scheme(identifier)
            answer = yield from look_up(identifier, self.facts)
            if answer.record and answer.record.deprecated and not self.accepted:
                answer = yield from self._succession(answer, answer.record)
            if answer.status is not Status.FOUND:
                self._existence(answer)
            if record := answer.record:
                resolution.record = record
                self._type(record)
                if record.usage != "subdivision" and has_same_label(self.heading, record):
                    resolution.relation = Relation.SAME
                else:
                    yield from self._label(record)
                if self.heading.in_marc:
                    yield from self._tag(record)
                self._use(record)
                self._undifferentiated(record)

        if resolution.findings and (warnings := resolution.warnings()):
            yield from self._suggest(warnings)
            if any(each.action is Action.DEMOTED for each in warnings):
                demote(resolution, self.heading.label)
        return resolution

    def _spelling(self) -> Identifier | None:
        written = self.heading.identifier
        if written.scheme in self.facts.holdings.local_schemes:
            return identifiers.local(written.scheme, written.value)
        identifier = identifiers.parse(written.value, self.facts.schemes)
        if identifier and identifier.value != written.value and not (self.accepted and self.heading.in_marc):
            message = f"“{written.value}” is another spelling of {identifier.value}."
            self._correct(Code.IDENTIFIER_NORMALISED, message, replace(written, value=identifier.value))
        return identifier

    def _repair(self) -> Lookup[Identifier | None]:
        """A damaged value is repaired only if one existing record fits and its label agrees."""
        written, heading = self.heading.identifier, self.heading
        # Under `lc`, an identifier that is not repaired is lost, so even an accepted one is tried.
        may_change = not self.accepted or written.scheme in _ANY_LC
        candidates = _readings(written, self.facts) if heading.label and may_change else []
        answers = yield from together([look_up(candidate, self.facts) for candidate in candidates])
        records = [each.record for each in answers if each.record and each.status is Status.FOUND]
        relations = yield from together([relate(heading, record, self.facts) for record in records])
        fitting = [record for record, relation in zip(records, relations, strict=True) if relation in _AGREES]
        if len(fitting) == 1 and not holds_more_than(fitting[0].identifier, written.value):
            [record] = fitting
            message = f"“{written.value}” is a damaged form of {record.id}, whose label agrees."
            if self._correct(Code.IDENTIFIER_REPAIRED, message, replace(written, value=record.id)):
                return record.identifier
            if written.scheme not in _ANY_LC:
                return None  # A correction that is only reported does not turn into a warning.

        apart = identifiers.scheme_named(written.scheme) if written.scheme in SCHEMES_APART else None
        expected = f"a {apart.title}" if apart else "an LC or MeSH"
        code, message = Code.MALFORMED_IDENTIFIER, f"“{written.value}” is not {expected} identifier."
        if written.scheme in _ANY_LC and (code in self.silenced or self.policy.action(code) is Action.WARNED):
            # `lc` never leaves this stage, whatever the policy or a cataloguer says.
            self.resolution.findings.append(Finding(code, Action.DEMOTED, message))
        else:
            self._report(code, message)
        return None

    def _scheme(self, identifier: Identifier) -> None:
        current, scheme = self.resolution.after, self.policy.scheme_of(identifier)
        if current.scheme != scheme:
            message = f"{identifier.value} belongs to {scheme}, not {current.scheme}."
            corrected = Concept(scheme, current.value, current.type)
            self._correct(Code.SCHEME_CORRECTED, message, corrected, forced=current.scheme in _ANY_LC)

    def _succession(self, answer: Answer, record: Authority) -> Lookup[Answer]:
        heir = yield from successor(record, self.facts)
        if heir is None:
            named = yield from self.facts.records(list(filter(None, map(record.related, record.replaced_by))))
            if any(was_shared(record, each) for each in (None, *named)):
                outcome = "stood for several people, so only a cataloguer can say which one is meant"
            elif len(set(record.replaced_by)) > 1:
                outcome = f"was split into {', '.join(record.replaced_by)}"
            else:
                outcome = "has no sole successor"
            self._report(Code.DEPRECATED_IDENTIFIER, f"{record.id} is no longer in use, and {outcome}.")
            return answer
        new = Concept(
            self.policy.scheme_of(heir.identifier), heir.identifier.value, self.resolution.after.type
        )
        applied = self._correct(
            Code.IDENTIFIER_SUPERSEDED, f"{record.id} has been replaced by {new.value}.", new
        )
        return heir if applied else answer

    def _existence(self, answer: Answer) -> None:
        value = answer.identifier.value
        if answer.status is Status.UNCHECKED:
            self.resolution.unchecked = answer.identifier.family
        elif answer.status is Status.ABSENT:
            self._report(Code.UNKNOWN_IDENTIFIER, f"The authority has no record {value}.")
        elif answer.status is Status.BARRED:
            self._report(
                Code.INVALID_QUALIFIER, f"MeSH does not allow this qualifier with this descriptor ({value})."
            )

    def _type(self, record: Authority) -> None:
        heading, current = self.heading, self.resolution.after
        wanted = self.policy.type_of(record)
        if not wanted or heading.types.count(wanted) == len(heading.types):
            return
        if heading.slot is GENRE and wanted == "Concept" and "Genre" in heading.types:
            return  # The minter gives a Genre and a Concept one ID.
        if heading.slot.types and wanted not in heading.slot.types:
            self._report(
                Code.TYPE_NOT_ALLOWED, f"{record.id} has the type {wanted}, which {heading.slot.name} cannot."
            )
            return
        wrong = next(stated for stated in heading.types if stated != wanted)
        message = f"The authority gives {record.id} the type {wanted}, not {wrong or 'none'}."
        self.resolution.typed = self._correct(
            Code.TYPE_CORRECTED, message, Concept(current.scheme, current.value, wanted)
        )

    def _label(self, record: Authority) -> Lookup[None]:
        if not record.label or not (self.heading.label or self.heading.parts):
            return
        fit = yield from fit_of(self.heading, record, self.facts)
        self.resolution.relation = fit.relation
        if fit.is_misplaced_subdivision:
            message = f"{record.id} is the subdivision “{record.label}”. The main heading has its own record."
            self._report(Code.LABEL_MISMATCH, message)
        elif fit.own_records and fit.relation is Relation.DIFFERENT:
            message = (
                f"{record.id} identifies only “{record.label}”. What this heading names has its own record."
            )
            self._report(Code.LABEL_MISMATCH, message, fit.own_records)
        elif fit.relation is not Relation.SAME:
            if fit.is_outdated and fit.relation is Relation.BROADER:
                self._report_relation(Relation.VARIANT, record)
            # A library that links main headings needs no note that they are only a part.
            is_wanted = (
                fit.relation is Relation.BROADER and self.heading.in_marc and self.policy.link_main_headings
            )
            if not (is_wanted and (yield from self._opens_the_heading(record))):
                self._report_relation(fit.relation, record, fit.own_records)

    def _opens_the_heading(self, record: Authority) -> Lookup[bool]:
        """Whether the record is for the main heading, with or without its first subdivisions."""
        parts = self.heading.parts[:MOST_TERMS]
        openings = [
            replace(self.heading, label=" - ".join(each.label for each in parts[:end]), parts=parts[:end])
            for end in range(1, len(parts))
        ]
        relations = yield from together([relate(each, record, self.facts) for each in openings])
        return record.usage != "subdivision" and any(each in _AGREES for each in relations)

    def _report_relation(self, relation: Relation, record: Authority, own: Sequence[Authority] = ()) -> None:
        code, message = LABEL_FINDINGS[relation]
        self._report(code, message.format(record.id, record.label), own)

    def _undifferentiated(self, record: Authority) -> None:
        if record.undifferentiated and self.resolution.relation is not Relation.DIFFERENT:
            message = f"{record.id} stands for several people with the name “{record.label}”."
            self._report(Code.UNDIFFERENTIATED_NAME, message)

    def _use(self, record: Authority) -> None:
        """Ceylon is a right name for that government, but works about the place go under Sri Lanka."""
        is_barred = "subject" in record.not_for and record.identifier.family == lc.NAMES
        if (
            is_barred
            and use_of(self.heading) == "subject"
            and self.resolution.relation is not Relation.DIFFERENT
        ):
            self._report(Code.LINK_SUGGESTED, not_for("subject"))

    def _tag(self, record: Authority) -> Lookup[None]:
        """A Work's type can be corrected, but a tag is never changed."""
        tag, relation = self.heading.tag, self.resolution.relation
        if not tag or relation not in (*_AGREES, Relation.BROADER):
            return
        misfit = yield from misfit_for(tag, record, self.facts)
        if misfit and (relation in _AGREES or (yield from self._opens_the_heading(record))):
            own = (
                f"a {misfit.marc.tag} record" if misfit.marc else f"of the type {self.policy.type_of(misfit)}"
            )
            subject = record.id if misfit is record else f"The main heading of {record.id}"
            self._report(Code.TAG_MISMATCH, f"{subject} is {own}, which a {tag} field cannot hold.")

    def _suggest(self, warnings: list[Finding]) -> Lookup[None]:
        if wanting := [each for each in warnings if each.code not in _RIGHT_RECORD and not each.suggestions]:
            written, heading = self.heading.identifier, self.heading
            found = yield from suggest(
                heading, written.scheme, written.value, self.resolution.record, self.facts
            )
            for finding in wanting:
                finding.suggestions = tuple(found)

    def _correct(self, code: Code, message: str, concept: Concept, forced: bool = False) -> bool:
        """Makes a correction, or only reports it if the policy says so. True if it is made."""
        if forced or self.policy.action(code) is Action.APPLIED:
            self.resolution.findings.append(Finding(code, Action.APPLIED, message))
            self.resolution.after = concept
            return True
        self.resolution.findings.append(Finding(code, Action.REPORTED, message, proposed=concept))
        return False

    def _report(self, code: Code, message: str, suggestions: Sequence[Authority] = ()) -> None:
        if code not in self.silenced:
            first = tuple(suggestions[:MOST_SUGGESTIONS])
            self.resolution.findings.append(
                Finding(code, self.policy.action(code), message, suggestions=first)
            )


def _readings(written: Concept, facts: Facts) -> list[Identifier]:
    """What a damaged value may stand for. Any digits may be FAST's, so only its own values are read so."""
    if written.scheme in SCHEMES_APART:
        return identifiers.within(written.value, facts.schemes)
    return identifiers.within(written.value, AUTHORITY_SCHEMES) or with_each_lc_prefix(written.value)


def demote(resolution: Resolution, label: str) -> None:
    """Makes the identifier label-derived. What its record said, the type included, no longer applies."""
    resolution.after = Concept(LABEL_DERIVED, label_derived_value(label), resolution.before.type)
    resolution.findings = [
        each for each in resolution.findings if SEVERITIES[each.code] is not Severity.CORRECTION
    ]
    resolution.demoted = True
    resolution.typed = False
