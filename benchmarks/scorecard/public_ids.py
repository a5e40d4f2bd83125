"""Mints a catalogue as it is, then as `replay --predecessors` leaves it, and counts the public IDs kept.

python -m benchmarks.scorecard.public_ids DATA
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import orjson

from benchmarks.scorecard.headings import Node, works_in
from benchmarks.timing import resolver
from tests.minter import Minter


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scorecard.public_ids")
    parser.add_argument("data", type=Path, help="the folder with vocabularies/, names/, marc/ and works/")
    with tempfile.TemporaryDirectory() as scratch:
        for line in score(parser.parse_args().data, Path(scratch)):
            print(line, flush=True)


def score(data: Path, scratch: Path) -> Iterator[str]:
    store = scratch / "store.db"
    resolver("ingest", data / "vocabularies", "--store", store)
    resolver("ingest", data / "names/names.csv.gz", "--partial", "--store", store)
    catalogues = {"Sierra": sorted((data / "works").glob("sierra-bibs-*.json")), "GPO": [data / "marc"]}
    yield "| Catalogue | Headings | Kept | Kept with `--link` |"
    yield "|---|---|--:|--:|"
    for name, paths in catalogues.items():
        works = list(works_in(paths))
        for which, some in (("LC's and MeSH's", list(map(_only_lc_and_mesh, works))), ("all", works)):
            yield f"| {name} | {which} | {_kept(some, store)} | {_kept(some, store, '--link')} |"


def _only_lc_and_mesh(work: Node) -> Node:
    data = dict(work.get("data", {}))
    for name in data.keys() & {"subjects", "genres"}:
        data[name] = [each for each in data[name] if each["marcVocabulary"] not in ("fast", "other")]
    return work | {"data": data}


def _kept(works: list[Node], store: Path, *flags: str) -> str:
    """Of the identifiers that are new to the minter. It raises an error if it would fail a Work."""
    source, first, second = (store.with_name(name) for name in ("works.jsonl", "first", "second"))
    source.write_bytes(b"".join(orjson.dumps(each) + b"\n" for each in works))
    replay = ("replay", source, "--store", store, "--overwrite", *flags)
    resolver(*replay, "--out", first)
    resolver(*replay, "--out", second, "--predecessors", first / "redirects.csv")
    minter = Minter()
    old = minter.mint(works)
    public = set(minter.ids.values())
    new = minter.mint(list(map(orjson.loads, (second / "works.jsonl").read_bytes().splitlines()))) - old
    return f"{sum(minter.ids[each] in public for each in new) / len(new):.1%} of {len(new):,}"


if __name__ == "__main__":
    main()
