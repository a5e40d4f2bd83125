"""Times `resolver correct` beside one process of pymarc that only reads and writes, and measures its memory.

python -m benchmarks.correct DATA [--records 1000000] [--store FILE] [--folder DIR]

DATA has catalogues/lc-books-50000.mrc.gz, vocabularies/ and names/names.csv.gz. The speed is that on one copy
of the catalogue, since more copies would time the cache. --records 0 leaves the memory run out.
"""

import argparse
import gzip
import re
import shutil
import statistics
import string
import tempfile
from itertools import product
from pathlib import Path

from benchmarks.timing import Run, resolver, show, show_run, timed

_CATALOGUE = "catalogues/lc-books-50000.mrc.gz"
_IN_FULL = ("--link", "--update-headings")
_MOST_MEGABYTES = 300
_PYMARC = """
import sys, pymarc
with open(sys.argv[1], "rb") as source, open(sys.argv[2], "wb") as target:
    for record in pymarc.MARCReader(source):
        target.write(record.as_marc())
"""
_LAST_LETTER_AND_STOP = re.compile(rb"[a-z)]\.(?=\x1e)")


def write_copies(data: Path, path: Path, at_least: int = 1) -> int:
    """Returns the number of records. Each later copy ends its fields anew, so that they fill the cache."""
    records, count = gzip.decompress((data / _CATALOGUE).read_bytes()), 0
    endings = map(bytes, product(string.ascii_letters.encode(), repeat=2))
    with path.open("wb") as file:
        while count < at_least:
            file.write(_LAST_LETTER_AND_STOP.sub(next(endings), records) if count else records)
            count += records.count(b"\x1d")
    return count


def corrected(records: Path, store: Path, *flags: str) -> Run:
    out = records.with_name("out")
    try:
        return resolver("correct", records, "--store", store, "--out", out, *flags)
    finally:
        shutil.rmtree(out, ignore_errors=True)


def speed(records: Path, count: int, store: Path, rounds: int) -> None:
    copy = records.with_name("copy.mrc")
    runs = [
        (timed("-c", _PYMARC, records, copy), corrected(records, store), corrected(records, store, *_IN_FULL))
        for _ in range(rounds)
    ]
    copy.unlink()
    baseline, *ours = map(statistics.median_low, zip(*runs, strict=True))
    show_run("pymarc reads and writes", baseline, count)
    for name, run in zip(("resolver correct", "  --link --update-headings"), ours, strict=True):
        show_run(name, run, count)
        ratio = baseline.seconds / run.seconds
        figure = f"{ratio:.2f} ({baseline.cpu_seconds / run.cpu_seconds:.2f} by CPU time)"
        show("  times as fast", figure, "1", ratio >= 1)


def memory(records: Path, count: int, store: Path) -> None:
    """Without linking, since the altered copies are full of unknown headings."""
    run = corrected(records, store)
    show_run(f"{count:,} records, few alike", run, count)
    largest = run.peak_megabytes
    show("  largest process", f"{largest:.0f} MB", str(_MOST_MEGABYTES), largest < _MOST_MEGABYTES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--records", type=int, default=1_000_000, help="at least, for the memory run")
    parser.add_argument("--store", type=Path, help="one that is loaded already")
    parser.add_argument("--folder", type=Path, help="for the scratch files")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        data, records = options.data, Path(scratch, "records.mrc")
        store = options.store or Path(scratch, "authorities.db")
        if not options.store:
            resolver("ingest", *sorted((data / "vocabularies").glob("*.csv.gz")), "--store", store)
            resolver("ingest", data / "names/names.csv.gz", "--partial", "--store", store)
        speed(records, write_copies(data, records), store, options.rounds)
        if options.records:
            memory(records, write_copies(data, records, options.records), store)


if __name__ == "__main__":
    main()
