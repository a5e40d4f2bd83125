"""The label check on real names: catalogues' own links, and parents' identifiers planted on their units."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pymarc import Field, Indicators, Record, Subfield

from benchmarks.scorecard import tables
from benchmarks.scorecard.checks import Scorer, Trial, resolved
from benchmarks.scorecard.headings import Heading, headings_of, rows_of
from benchmarks.scorecard.vocabulary import Vocabulary, read_records
from resolver import Resolver
from transformers_contract.marc import marc_to_work

KEPT, DOUBTFUL, REJECTED, OTHERS = (
    "Bentley: kept links, less the doubtful",
    "Bentley: kept links marked doubtful",
    "Bentley: rejected links",
    "Six other catalogues",
)
_BODIES = ("Organisation", "Meeting")


class Planted(NamedTuple):
    """A record's own label, with the identifier of the record that opens it."""

    heading: Heading
    own: str


def score(data: Path, scratch: Path, seed: int, misses: bool) -> Iterator[Iterable[str]]:
    names, links = Vocabulary(read_records(data / "names/names.csv.gz")), read_links(data)
    trusted = links[KEPT] + links[OTHERS]
    bodies, works = with_parents(names, _BODIES), with_parents(names, ("Concept",))
    with Resolver(names.load(scratch / "names.db")) as resolver:
        scorer = Scorer(resolver, names, seed)
        trials = {source: scorer.as_catalogued(headings) for source, headings in links.items()}
        real, planted = scorer.as_catalogued(trusted), scorer.planted(trusted)
        shares = {
            "A body with its parent's identifier: a mismatch that suggests its record": (
                sum(outcomes(resolver, bodies, "label-mismatch")),
                len(bodies),
            ),
            "A work with the identifier of its author or whole: a note that suggests its record": (
                sum(outcomes(resolver, works, "identifier-broader")),
                len(works),
            ),
        }
    yield [f"Names, against {len(names.records):,} of LC's records."]
    yield tables.alarms("Alarms in", trials)
    yield tables.checks(trusted, real, planted)
    yield tables.shares("Planted", shares)
    if misses:
        yield tables.misses(real, planted)
        yield _passed(trials[DOUBTFUL])


def read_links(data: Path) -> dict[str, Counter[Heading]]:
    links: dict[str, Counter[Heading]] = defaultdict(Counter)
    for row in rows_of(data / "names/headings.tsv"):
        kept = DOUBTFUL if row["verdict"] == "other-or-doubtful" else KEPT
        source = {"bentley-kept": kept, "bentley-rejected": REJECTED}.get(row["source"], OTHERS)
        links[source].update(_as_transformed(row))
    return {source: links[source] for source in (KEPT, DOUBTFUL, REJECTED, OTHERS)}


def with_parents(names: Vocabulary, types: Sequence[str]) -> list[Planted]:
    """Each record of these types whose label, cut at a full stop, is another's. The nearest is taken."""
    ids = {record.label.rstrip("."): record.id for record in names.records.values()}
    planted = []
    for record in names.records.values():
        opening = record.label.rpartition(". ")[0]
        while opening and opening not in ids:
            opening = opening.rpartition(". ")[0]
        if opening and record.type in types:
            heading = Heading(ids[opening], record.label, str(record.type), slot="contributors")
            planted.append(Planted(heading, record.id))
    return planted


def outcomes(resolver: Resolver, planted: Sequence[Planted], code: str) -> Iterator[bool]:
    """Whether each gets this finding, with its own record as the first suggestion."""
    for each, result in zip(planted, resolved(resolver, [each.heading for each in planted]), strict=True):
        suggested = [finding["suggestions"][:1] for finding in result.findings if finding["code"] == code]
        yield [[one["value"] for one in first] for first in suggested] == [[each.own]]


def _as_transformed(row: dict[str, str]) -> Iterator[Heading]:
    """The heading as the reference transformer gives it. An 880 takes the tag that it is paired with."""
    subfields = [Subfield(each[0], each[1:]) for each in row["subfields"].split("$")[1:]]
    tag = subfields.pop(0).value[:3] if row["tag"] == "880" else row["tag"]
    indicators = Indicators(*row["indicators"].replace("_", " "))
    field = Field(tag, indicators, [*subfields, Subfield("0", f"(DLC){row['identifier']}")])
    record = Record(fields=[Field("001", data="1"), field])
    return (each._replace(value=row["identifier"]) for each in headings_of(marc_to_work(record)))


def _passed(trials: Iterable[Trial]) -> Iterator[str]:
    return (f"doubtful passed: {each.heading.label!r} {each.label!r}" for each in trials if not each.warnings)
