"""The choices that a library makes about the rules."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from resolver.authorities.record import DEFAULT_TYPES, Authority
from resolver.errors import InvalidSetting
from resolver.identifiers import Identifier, lc
from resolver.rules.codes import SEVERITIES, Action, Code, Severity
from transformers_contract.schemes import CONCEPT_TYPES, LABEL_DERIVED, LC, LC_SUBJECTS

# The first choice of each severity is its default.
_CHOICES = {
    Severity.CORRECTION: {"apply": Action.APPLIED, "report": Action.REPORTED},
    Severity.NOTE: {"report": Action.REPORTED},
    Severity.WARNING: {"warn": Action.WARNED, "demote": Action.DEMOTED, "reject": Action.REJECTED},
    Severity.ERROR: {"reject": Action.REJECTED},
}
_DEFAULTS = {code: next(iter(_CHOICES[severity])) for code, severity in SEVERITIES.items()}


@dataclass(frozen=True, kw_only=True)
class Policy:
    on: Mapping[str, str] = field(default_factory=dict)
    """An action for a finding code, such as `{"unknown-identifier": "demote"}`."""
    types: Mapping[str, str] = field(default_factory=dict)
    """Changes to the type table, such as `{"family": "Person"}`."""
    genre_form_scheme: str = LC_SUBJECTS
    """The scheme that `gf…` identifiers are written under."""

    def __post_init__(self) -> None:
        for code, action in self.on.items():
            _require(code, map(str, Code), "a finding code")
            _require(action, _CHOICES[SEVERITIES[Code(code)]], f"an action for {code}")
        for kind, concept_type in self.types.items():
            _require(kind, DEFAULT_TYPES, "a kind of authority record")
            _require(concept_type, CONCEPT_TYPES, "a type")
        if self.genre_form_scheme in ("", LC, LABEL_DERIVED):
            raise InvalidSetting(f"{self.genre_form_scheme!r} cannot be the scheme of genre and form terms")

    def action(self, code: Code) -> Action:
        return _CHOICES[SEVERITIES[code]][self.on.get(code) or _DEFAULTS[code]]

    def type_of(self, record: Authority) -> str | None:
        if record.type or not record.kind:
            return record.type
        return self.types.get(record.kind) or DEFAULT_TYPES.get(record.kind)

    def scheme_of(self, identifier: Identifier) -> str:
        is_genre_form = identifier.family == lc.GENRE_FORMS and identifier.scheme == LC_SUBJECTS
        return self.genre_form_scheme if is_genre_form else identifier.scheme


def _require(value: str, choices: Iterable[str], what: str) -> None:
    choices = list(choices)
    if value not in choices:
        raise InvalidSetting(f"{value!r} is not {what}: choose from {', '.join(choices)}")
