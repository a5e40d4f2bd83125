import csv
import json
from itertools import count

import pytest

from resolver.cli.main import build
from tests.marc.exports import field, iso2709

AUTHORITY = "00000nz  a2200000n  4500"
AUTHORITIES = [
    ["010 __ $an  79129204$zno 98020932", "110 2_ $aRoyal College of Physicians"],
    ["010 __ $an  90000012", "100 1_ $aNúñez, Ana,$d1950-", "400 1_ $aPerez, Ana,$d1950-"],
    ["010 __ $an  90000011", "100 1_ $aŁaski, Jan,$d1499-1560", "400 1_ $aLasco, Johannes,$d1499-1560"],
    ["010 __ $an  00002585", "100 1_ $aGoad, Philip"],
    ["010 __ $ash 85083064", "150 __ $aMedicine"],
    ["010 __ $ash 85062285", "150 __ $aHospitals"],
    ["010 __ $ash 85083516", "150 __ $aMénière's disease"],
    ["010 __ $ash 85003545", "150 __ $aNoncitizens", "450 __ $aAliens"],
]
_PARSER = build(("ingest", "correct", "replay"))


def resolver(*arguments):
    """The command, in this process."""
    _PARSER.main([str(each) for each in arguments], standalone_mode=False)


class Out:
    def __init__(self, path):
        self.path = path

    def __getitem__(self, name):
        return (self.path / name).read_bytes()

    def lines(self, name):
        return [json.loads(line) for line in self[name].splitlines()]

    def rows(self, name):
        with (self.path / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    @property
    def summary(self):
        return json.loads(self["summary.json"])


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("authorities")
    records = [list(map(field, lines)) for lines in AUTHORITIES]
    (folder / "lc.mrc").write_bytes(iso2709(records, leader=AUTHORITY))
    resolver("ingest", folder / "lc.mrc", "--store", folder / "store.db")
    return folder / "store.db"


@pytest.fixture
def correct(store, tmp_path):
    """Runs the command on some bytes, or on paths, into a new folder."""
    numbers = count()

    def run(given, *flags, command="correct", store=store):
        number = next(numbers)
        if isinstance(given, bytes):
            (tmp_path / f"export-{number}").write_bytes(given)
            given = tmp_path / f"export-{number}"
        out = tmp_path / f"out-{number}"
        resolver(command, given, "--store", store, "--out", out, "--processes", 1, *flags)
        return Out(out)

    return run
