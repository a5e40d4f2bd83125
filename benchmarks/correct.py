"""Times `resolver correct` beside one process of pymarc that only reads and writes, and measures its memory.

python -m benchmarks.correct DATA [--copies 10] [--records 1000000] [--store FILE] [--folder DIR]

DATA has marc/*.mrc.gz, vocabularies/ and names/names.csv.gz. --records 0 leaves the memory run out.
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

_TWICE_AS_FAST = 2.0
_MOST_MEGABYTES = 500
_PYMARC = """
import sys, pymarc
with open(sys.argv[1], "rb") as source, open(sys.argv[2], "wb") as target:
    for record in pymarc.MARCReader(source):
        target.write(record.as_marc())
"""
_LAST_LETTER_AND_STOP = re.compile(rb"[a-z)]\.(?=\x1e)")


def write_copies(data: Path, path: Path, copies: int, distinct: bool = False) -> int:
    """Returns the number of records. `distinct` ends each copy's fields anew, so that they fill the cache."""
    count = 0
    with path.open("wb") as file:
        for _, ending in zip(range(copies), product(string.ascii_letters.encode(), repeat=2), strict=False):
            for source in sorted((data / "marc").glob("*.mrc.gz")):
                records = gzip.decompress(source.read_bytes())
                file.write(_LAST_LETTER_AND_STOP.sub(bytes(ending), records) if distinct else records)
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
        (timed("-c", _PYMARC, records, copy), corrected(records, store), corrected(records, store, "--link"))
        for _ in range(rounds)
    ]
    copy.unlink()
    baseline, *ours = map(statistics.median_low, zip(*runs, strict=True))
    show_run("pymarc reads and writes", baseline, count)
    for name, run in zip(("resolver correct", "resolver correct --link"), ours, strict=True):
        show_run(name, run, count)
        ratio = baseline.seconds / run.seconds
        figure = f"{ratio:.2f} ({baseline.cpu_seconds / run.cpu_seconds:.2f} by CPU time)"
        show("  times as fast", figure, f"{_TWICE_AS_FAST:g}", ratio >= _TWICE_AS_FAST)


def memory(records: Path, count: int, store: Path) -> None:
    run = corrected(records, store)
    show_run(f"{count:,} records, few alike", run, count)
    largest = run.peak_megabytes
    show("  largest process", f"{largest:.0f} MB", str(_MOST_MEGABYTES), largest < _MOST_MEGABYTES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--copies", type=int, default=10, help="of DATA/marc, for the speed runs")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--records", type=int, default=1_000_000, help="at least, for the memory run")
    parser.add_argument("--store", type=Path, help="one that is loaded already")
    parser.add_argument("--folder", type=Path, help="for the scratch files: 5 GB for a million records")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        data, records = options.data, Path(scratch, "records.mrc")
        store = options.store or Path(scratch, "authorities.db")
        if not options.store:
            resolver("ingest", *sorted((data / "vocabularies").glob("*.csv.gz")), "--store", store)
            resolver("ingest", data / "names/names.csv.gz", "--partial", "--store", store)
        count = write_copies(data, records, options.copies)
        speed(records, count, store, options.rounds)
        if options.records:
            copies = -(-options.records * options.copies // count)
            memory(records, write_copies(data, records, copies, distinct=True), store)


if __name__ == "__main__":
    main()
