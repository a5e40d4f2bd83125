import io
import sys

import pytest

from resolver.runs.folder import Folder
from tests.correct.conftest import Out, resolver, store  # noqa: F401
from tests.marc.exports import book, iso2709


def export(count=1, last="b1"):
    """About a megabyte for each 110 records."""
    wrong = book(
        last, "650 _0 $aHospitals.$0(DLC)sh85083064", "710 2_ $aRoyal College of Physicians$0no98020932"
    )
    return iso2709([*(book(f"c{number}", "500 __ $a" + "x" * 9000) for number in range(count - 1)), wrong])


class Stopped(Exception):
    pass


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture(params=["correct", "replay"])
def run(request, store, out, monkeypatch):  # noqa: F811
    """Runs the command on a pipe, in this process. `stop_in` names the method of Folder that it stops in."""

    def command(*flags, piped=None, stop_in=None, source="-"):
        def stop(folder, *_, save=Folder.save):
            if stop_in == "save":
                save(folder)
            raise Stopped

        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped or export())))
            arguments = (request.param, source, "--store", store, "--out", out, "--processes", 1, *flags)
            if stop_in:
                patch.setattr(Folder, stop_in, stop)
                with pytest.raises(Stopped):
                    resolver(*arguments)
            else:
                resolver(*arguments)
        return Out(out)

    command.main_file = "records.mrc" if request.param == "correct" else "works.jsonl"
    return command
