"""python -m benchmarks.scorecard DATA prints the tables of docs/accuracy.md."""

import argparse
import gc
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.scorecard import constituents, fast, names, tables
from benchmarks.scorecard.checks import Scorer
from benchmarks.scorecard.headings import Heading, read_headings
from benchmarks.scorecard.vocabulary import Vocabulary, read_records
from resolver import Resolver
from resolver.errors import ResolverError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scorecard")
    parser.add_argument("data", type=Path, help="the folder with vocabularies/, marc/ and the rest")
    parser.add_argument("--store", help="a store that already holds vocabularies/, to save loading one")
    parser.add_argument("--only", choices=("subjects", "names", "fast"), help="print just this part")
    parser.add_argument("--seed", type=int, default=54)
    parser.add_argument("--misses", action="store_true", help="list every false alarm and every miss")
    options = parser.parse_args()
    gc.disable()  # Half a million records stay alive to the end.
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for table in _score(options, Path(scratch)):
                print(*table, "", sep="\n")
    except (ResolverError, OSError) as error:
        parser.exit(1, f"{error}\n")


def _score(options: argparse.Namespace, scratch: Path) -> Iterator[Iterable[str]]:
    data, seed, misses = options.data, options.seed, options.misses
    if options.only in (None, "subjects"):
        yield from _subjects(data, scratch, options.store, seed, misses)
    if options.only in (None, "names"):
        yield from names.score(data, scratch, seed, misses)
    if options.only in (None, "fast"):
        yield from fast.score(data, scratch, seed, misses)


def _subjects(
    data: Path, scratch: Path, store: str | None, seed: int, misses: bool
) -> Iterator[Iterable[str]]:
    sources = read_headings(data)
    headings = sum(sources.values(), Counter[Heading]())
    vocabulary = Vocabulary(read_records(data / "vocabularies"))
    with Resolver(store or vocabulary.load(scratch / "subjects.db")) as resolver:
        scorer = Scorer(resolver, vocabulary, seed)
        real, planted = scorer.as_catalogued(headings), scorer.planted(headings)
        parts = [*constituents.compare(resolver, [*constituents.by_rule(headings, vocabulary)])]
    yield [f"LCSH and MeSH cover {len(real):,} of the {len(headings):,} distinct headings."]
    yield tables.checks(headings, real, planted)
    yield tables.by_source(sources, real)

    policies = read_records(data / "authorities/lc-rdf/government_policy.rdf")
    linked = constituents.against_uris(policies, vocabulary, scratch / "policies.db")
    yield tables.constituents({"Equal labels": parts, "LC's URIs": [part for part, _ in linked]})
    yield tables.reasons(Counter(reason for _, reason in linked))
    if misses:
        yield tables.misses(real, planted)
        yield tables.differences([*parts, *(part for part, _ in linked)])


if __name__ == "__main__":
    main()
