"""For each format and encoding, only the intended subfields differ, and a second pass changes nothing."""

import gzip
import io
import random
import shutil
import subprocess
from difflib import SequenceMatcher

import pymarc
import pytest

from tests.correct.conftest import resolver
from tests.marc.exports import EXPORTS, book, composed, read, written
from tests.records.library import NAMES, SUBJECTS, outcomes_of, resolver_with

CHANGES = {
    "710 2_ $aRoyal College of Physicians,$0no98020932$eéditeur.": (
        "710 2_ $aRoyal College of Physicians,$0n79129204$eéditeur."
    ),
    "650 _0 $aMénière's disease.": f"650 _0 $aMénière's disease.$0{SUBJECTS}sh85083516",
    "650 _0 $aAliens$zCuraçao.": "650 _0 $aNoncitizens$zCuraçao.",
    "700 0_ $3Série B:$aPerez, Ana,$d1950-$eeditor.": (
        f"700 1_ $3Série B:$aNúñez, Ana,$d1950-$eeditor.$0{NAMES}n90000012"
    ),
    "650 _0 $aBehçet's disease.$0sh85062285$9R & D": "650 _0 $aBehçet's disease.$9R & D",
}
KEPT = [
    "500 __ $aDéjà vu <à la> crème & café.",
    "650 _0 $aMedicine.$0(DLC)sh 85083064",
    "650 _4 $aAliens.",
    "700 1_ $aMüller, José,$d1901-",
    "856 40 $uhttp://example.org/?a=1&b=2",
]


@pytest.mark.parametrize("export", EXPORTS)
def test_only_the_intended_subfields_differ(export):
    chance = random.Random(export)
    drawn = [[KEPT[0], *chance.sample([*CHANGES, *KEPT[1:]], chance.randrange(5))] for _ in range(12)]
    content = EXPORTS[export]([book(f"b{n}", *lines) for n, lines in enumerate(drawn)])
    mending = resolver_with(link=True, update_headings=True, on={"label-mismatch": "demote"})
    originals = read(content)
    records = read(written([content], lambda record: outcomes_of([record], mending)[0].record))
    for lines, original, record in zip(drawn, originals, records, strict=True):
        assert composed(record.fields()[2:]) == [CHANGES.get(line, line) for line in lines]
        same = [old == new for old, new in zip(original.contents, record.contents, strict=True)]
        assert same[-len(lines) :] == [line in KEPT for line in lines]
        assert (record.raw == original.raw) == all(same)
    assert not any(each.changes for each in outcomes_of(records, mending))


@pytest.mark.slow
def test_real_records_come_back_sound(correct, real_data, tmp_path):
    store, flags = tmp_path / "real.db", ("--link", "--update-headings")
    resolver("ingest", real_data / "authorities/marc/5000.mrc", "--store", store, "--partial")
    resolver("ingest", real_data / "names/lcnaf-2018-week.mrc.gz", "--store", store, "--partial")
    source = real_data / "marc/covid19_online_records_20250428_1063_utf8.mrc.gz"
    out = correct(source, *flags, store=store)

    before, after = (
        each.split(b"\x1d") for each in (gzip.decompress(source.read_bytes()), out["records.mrc"])
    )
    differing = [(old + b"\x1d", new + b"\x1d") for old, new in zip(before, after, strict=True) if old != new]
    assert differing
    assert [b"".join(each) for each in zip(*differing, strict=True)] == [
        out["originals.mrc"],
        out["changed.mrc"],
    ]
    assert correct(out.path / "records.mrc", *flags, store=store)["changed.mrc"] == b""

    changed_fields = 0
    for pair in differing:
        old, new = ([str(each) for each in next(pymarc.MARCReader(io.BytesIO(raw))).fields] for raw in pair)
        changed_fields += len(old) - sum(
            each.size for each in SequenceMatcher(None, old, new).get_matching_blocks()
        )
    assert changed_fields == len(out.rows("changes.csv"))
    if yaz := shutil.which("yaz-marcdump"):
        done = subprocess.run([yaz, "-n", out.path / "records.mrc"], capture_output=True, check=True)
        assert done.stdout + done.stderr == b""
