"""What was decided about a fragment, kept as bytes that any Work can reuse."""

from functools import cache

from msgspec import Struct

from resolver.engine.outcome import Move, Outcome
from resolver.files.exact_json import encode
from resolver.rules.codes import SEVERITIES, Action, Code
from resolver.rules.mention import Concept


class Verdict(Struct, gc=False, array_like=True):
    findings: tuple[bytes, ...] = ()
    """Each from the middle of its `path` to its closing brace."""
    kinds: tuple[tuple[str, str], ...] = ()
    """The code and the scheme of each finding."""
    moves: tuple[Move, ...] = ()
    """Until they have been reported."""
    replacement: bytes | None = None
    rejection: str | None = None
    demoted: bool = False
    unchecked: int = 0
    unreadable: str | None = None

    def size(self) -> int:
        """Roughly, in bytes, with its place in the cache."""
        if not self.findings:
            return 300
        return 450 + len(self.replacement or b"") + sum(map(len, self.findings)) + 60 * len(self.findings)


@cache
def kind_of(code: Code, scheme: str) -> tuple[str, str]:
    """One tuple for all the verdicts that share it. Only the schemes that we resolve come here."""
    return code.value, scheme


class Suggestion(Struct, gc=False):
    scheme: str
    value: str
    label: str


class PublicFinding(Struct, gc=False, rename="camel", omit_defaults=True):
    """The public shape, less `work` and `path`."""

    label: str | None
    code: str
    severity: str
    action: str
    before: Concept | None
    after: Concept | None
    authority_label: str | None
    suggestions: list[Suggestion]
    message: str
    generation: str
    tag: str | None = None


def rejected_whole(outcome: Outcome, code: Code, reason: str, generation: str) -> Outcome:
    """For a fault of the document, and not of one of its identifiers."""
    rest = PublicFinding(
        None, code, SEVERITIES[code], Action.REJECTED, None, None, None, [], reason, generation
    )
    first = b'{"work":%b,"path":"",%b' % (encode(outcome.work), encode(rest)[1:])
    findings = [first, *map(not_acted_on, outcome.findings)]
    return Outcome(outcome.work, outcome.document, findings, rejection=f"{code}: {reason}")


def not_acted_on(finding: bytes) -> bytes:
    """A rejected Work goes out as it came in. Quotes in text are escaped, so only the key can match."""
    for action in (b'"action":"applied"', b'"action":"demoted"'):
        finding = finding.replace(action, b'"action":"reported"')
    return finding
