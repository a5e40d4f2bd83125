"""What a bad identifier should have been, by successor, by near identifier and by label."""

import re
from collections.abc import Sequence
from string import digits

from msgspec.structs import replace
from rapidfuzz.distance import OSA

from resolver import identifiers
from resolver.authorities.record import Authority
from resolver.identifiers import SCHEMES, VOCABULARIES, VOCABULARIES_APART, Identifier, lc
from resolver.rules.existence import Answer, Status, look_up, successor
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import MAIN_HEADING, Heading, Relation
from resolver.rules.labels.alignment import BEST_FIRST
from resolver.rules.labels.relation import relate
from resolver.rules.labels.search import MOST_SUGGESTIONS, Match, agreeing, search
from resolver.rules.labels.slips import slips_at
from resolver.rules.labels.terms import positions_of, tidy, wordings_of
from resolver.rules.labels.vocabularies import LCSH, families_of, is_faceted, stated_type, vocabulary_of
from transformers_contract.schemes import AUTHORITY_SCHEMES, NLM_MESH

_PREFIXES = [prefix for scheme in SCHEMES for prefix in scheme.prefixes]
_NUMBERED = re.compile(r"([a-z]{0,3})([0-9][0-9oliq]{3,19})[^a-z0-9]*(?:html|json)?$")
_LOOK_ALIKES = str.maketrans("oli", "011")


def suggest(
    heading: Heading, scheme: str, value: str, record: Authority | None, facts: Facts
) -> Lookup[list[Authority]]:
    """At most three current records, best first. `scheme` and `value` are as the Work has them."""
    is_local = scheme in facts.holdings.local_schemes
    identifier = identifiers.local(scheme, value) if is_local else identifiers.parse(value, facts.schemes)
    stated = None if is_local else _stated_vocabulary(heading, identifier.scheme if identifier else scheme)
    heading = replace(heading, vocabulary=stated)
    apart = VOCABULARIES_APART.get(stated or "")
    schemes = frozenset({apart.scheme}) if apart else AUTHORITY_SCHEMES
    typed = value if is_local else _as_typed(identifier.value if identifier else value, schemes)

    heirs = (yield from _successors(heading, record, facts)) if record else []
    matches = (yield from search(heading, facts)) if wordings_of(heading) else []
    if wordings_of(heading) and not is_local and not any(_fits_fully(heading, each) for each in matches):
        # The label has a flaw that no key finds, so the identifier is the only lead.
        near = yield from facts.records(_near_identifiers(typed, schemes))
        matches += yield from agreeing(
            heading, [each for each in near if each and not each.deprecated], facts
        )

    if stated:
        families = families_of(stated)
        matches = [each for each in matches if each[0].identifier.family in families]
        home = vocabulary_of(Identifier(VOCABULARIES[stated].scheme, "", VOCABULARIES[stated].families[0]))
    else:
        home = vocabulary_of(identifier) if identifier else NLM_MESH if scheme == NLM_MESH else LCSH
    taken = {record.key if record else None, identifier.key if identifier else None}
    ranked = _rank(heading, [each for each in matches if each[0].key not in taken], typed, home, is_local)
    distinct = {each.key: each for each in (*heirs, *ranked) if each.key not in taken}
    return list(distinct.values())[:MOST_SUGGESTIONS]


def with_each_lc_prefix(value: str) -> list[Identifier]:
    """What an LC number that has lost its prefix may have been: `85083064`, or `(DLC) 85083064`."""
    number = value.strip().removeprefix("(DLC)").strip(" .")
    if not number.isdigit():
        return []
    return list(filter(None, (identifiers.parse_bare(prefix + number) for prefix in lc.SCHEME.prefixes)))


def _stated_vocabulary(heading: Heading, scheme: str) -> str | None:
    """The one that a MARC field names. Without that, only a scheme apart keeps suggestions to its own."""
    if heading.vocabulary in VOCABULARIES:
        return heading.vocabulary
    return next((name for name, each in VOCABULARIES_APART.items() if each.scheme == scheme), None)


def _successors(heading: Heading, record: Authority, facts: Facts) -> Lookup[list[Authority]]:
    """Of the records that a split one became, those that fit the heading come first."""
    named = filter(None, map(record.related, dict.fromkeys(record.replaced_by)))
    answers = yield from together([_current(identifier, facts) for identifier in named])
    heirs = [
        each.record or Authority(each.identifier.scheme, each.identifier.value, "")
        for each in answers
        if each and each.status in (Status.FOUND, Status.UNCHECKED)
    ]
    relations = yield from together([relate(heading, heir, facts) for heir in heirs])
    order = {
        heir: (not heir.label, BEST_FIRST.index(fit)) for heir, fit in zip(heirs, relations, strict=True)
    }
    return sorted(heirs, key=order.__getitem__)


def _current(identifier: Identifier, facts: Facts) -> Lookup[Answer | None]:
    answer = yield from look_up(identifier, facts)
    if answer.record and answer.record.deprecated:
        return (yield from successor(answer.record, facts))
    return answer


def _rank(
    heading: Heading, matches: Sequence[Match], typed: str, home: str, is_local: bool
) -> list[Authority]:
    """Keeps the order of `matches` within each grade."""
    near, own, foreign, leading = [], [], [], []
    for record, relation in matches:
        is_home = vocabulary_of(record) == home
        if (is_home or not is_local) and _is_near(typed, record.id):
            near.append(record)
        elif record.usage == "subdivision" and heading.slot is MAIN_HEADING and not _is_a_form(record):
            continue
        elif relation is Relation.BROADER:
            # Or every heading about the United States would get the United States.
            if is_home and _leads(record, heading):
                leading.append(record)
        elif is_home:
            own.append((record, relation))
        elif record.scheme in AUTHORITY_SCHEMES:
            foreign.append((record, relation))
    by_label = own or ([] if near else foreign)
    if any(record.usage != "subdivision" for record, _ in by_label):
        by_label = [match for match in by_label if match[0].usage != "subdivision"]
    exact = [record for record, relation in by_label if _fits_fully(heading, (record, relation))]
    # Among many namesakes, any three would be a guess.
    loose = [record for record, _ in by_label] if len(by_label) <= MOST_SUGGESTIONS else []
    ranked = [*sorted(near, key=lambda record: OSA.distance(typed, record.id.lower())), *(exact or loose)]
    return ranked or sorted(leading, key=lambda record: -len(record.label))[:1]


def _is_a_form(subdivision: Authority) -> bool:
    """A form can stand alone, to say what a work is. A topical subdivision such as Fertilization cannot."""
    return stated_type(subdivision) == "Genre"


def _leads(record: Authority, heading: Heading) -> bool:
    """Whether the heading is the record's label and then more. Most compounds have no record of their own."""
    if is_faceted(record):
        return False  # There every compound has one.
    return record.usage != "subdivision" and 0 in positions_of(heading, record.label)


def _fits_fully(heading: Heading, match: Match) -> bool:
    record, relation = match
    labels = {tidy(heading.label), tidy("--".join(part.label for part in heading.parts))}
    return relation is not Relation.BROADER and any(
        tidy(label) in labels for label in (record.label, *record.variants)
    )


def _is_near(typed: str, value: str) -> bool:
    """One slip apart, or the same number under another prefix."""
    value = value.lower()
    number = typed.lstrip("abcdefghijklmnopqrstuvwxyz")
    return OSA.distance(typed, value, score_cutoff=1) <= 1 or (len(number) > 5 and value.endswith(number))


def _as_typed(value: str, schemes: frozenset[str]) -> str:
    """The prefix and number at the end of a value, in lower case, however it is wrapped or damaged."""
    if whole := identifiers.within(value, schemes):
        return whole[0].value.lower()
    match = _NUMBERED.search("".join(value[-100:].lower().split()))
    return match[1] + match[2].translate(_LOOK_ALIKES) if match else ""


def _near_identifiers(typed: str, schemes: frozenset[str]) -> list[Identifier]:
    match = _NUMBERED.fullmatch(typed)
    if not match or "q" in match[2]:
        return []
    letters, number = match.groups()
    prefix = letters.upper() if letters.upper() in _PREFIXES else letters
    slips = (each for place in range(len(number) + 1) for each in slips_at(number, place, digits))
    values = [*(each + number for each in _PREFIXES), *(prefix + each for each in slips)]
    return list(dict.fromkeys(filter(None, (identifiers.parse_bare(each, schemes) for each in values))))
