"""A scheme is one module and its entry in a list, as docs/architecture.md says."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import resolver

MODULE = """
import re

from resolver.identifiers.scheme import Identifier, Scheme, Vocabulary


def parse_bare(value):
    return Identifier("birds", value, "birds") if re.fullmatch("bd[0-9]{6}", value) else None


SCHEME = Scheme(
    name="birds",
    title="Birds",
    filed_under=frozenset({"birds"}),
    vocabularies=(Vocabulary("birdlist", "Bird list", "birds", ("birds",), ("birdlist",)),),
    source="XxBird",
    prefixes=("bd",),
    claimed_by=re.compile("[(]xxbird[)]|.*birds.example"),
    parse_bare=parse_bare,
    parse=lambda text: parse_bare(text.lower().removeprefix("http://birds.example/")),
    within=lambda text: [parse_bare(each) for each in re.findall("bd[0-9]{6}", text)],
    uri=lambda identifier: f"http://birds.example/{identifier.value}",
    page=lambda identifier: None,
    respell=lambda identifier, text: text[:-8] + identifier.value,
)
"""
TABLE = "id,label,type\nbd000017,Wrens,Concept\nbd000342,Herons,Concept\n"
FIELDS = [
    "$aWrens",
    "$aHerons$0(XxBird)bd000342",
    "$aHerons$0http://birds.example/bd000017",
    "$aWrens$0(XxBird)bd000071",
    "$aWrens$0(XxBird)17",
    "$aHerrons",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The output of `correct --link`, from a copy of the package that has the scheme."""
    root = tmp_path_factory.mktemp("scheme")
    package = shutil.copytree(Path(resolver.__file__).parent, root / "resolver") / "identifiers"
    (package / "birds.py").write_text(MODULE, "utf-8")
    listing = (package / "schemes.py").read_text("utf-8")
    listing = listing.replace("identifiers import ", "identifiers import birds, ")
    listing = listing.replace("\nSCHEMES: Final = (", "\nSCHEMES: Final = (birds.SCHEME, ")
    (package / "schemes.py").write_text(listing, "utf-8")

    (root / "birds.csv").write_text(TABLE, "utf-8")
    lines = ["=LDR  00000nam a2200000 a 4500", "=001  1", "=245  00$aBirds."]
    lines += [f"=650  \\7{field}$2birdlist" for field in FIELDS]
    (root / "in.mrk").write_text("\n".join(lines) + "\n", "utf-8")
    for command in ("ingest birds.csv", "correct in.mrk --link --processes 1 --out out"):
        arguments = [sys.executable, "-m", "resolver", *command.split(), "--store", "store.db"]
        done = subprocess.run(arguments, cwd=root, capture_output=True, check=False)
        assert done.returncode == 0, done.stderr
    return root / "out"


def test_its_headings_are_linked(folder):
    assert "$aWrens$2birdlist$0http://birds.example/bd000017" in (folder / "records.mrk").read_text("utf-8")


def test_its_identifiers_are_checked_and_others_suggested(folder):
    findings = map(json.loads, (folder / "findings.jsonl").read_text("utf-8").splitlines())
    assert [
        (each["path"], each["code"], [suggestion["label"] for suggestion in each["suggestions"]])
        for each in findings
    ] == [
        ("/650/0", "heading-linked", []),
        ("/650/2", "label-mismatch", ["Herons"]),
        ("/650/3", "unknown-identifier", ["Wrens"]),
        ("/650/4", "malformed-identifier", ["Wrens"]),
        ("/650/5", "unknown-heading", ["Herons"]),
    ]
