"""Follows docs/tutorial.md as a reader would, between installing and loading the real vocabularies."""

import csv
import re
from pathlib import Path

from pymarc import MARCReader

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")
INSTALL = re.search(r"^uv tool install .*", PAGE, re.MULTILINE)[0]


def follow_tutorial(resolver, folder):
    """`resolver` takes a command's arguments and the folder to run in, and returns what it prints."""
    steps = PAGE.partition(INSTALL)[2].partition("## With your own catalogue")[0]
    printed = ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", steps, re.MULTILINE | re.DOTALL):
        for line in block.splitlines():
            if language == "text":
                assert line.strip() in printed
            elif language == "marc":
                assert line in (folder / "second/changed.mrk").read_text(encoding="utf-8").splitlines()
            elif line.startswith("cd "):
                folder /= line[3:]
            else:
                if "--decisions" in line:
                    decide(folder)
                program, *arguments = line.split()
                assert program == "resolver"
                printed = resolver(arguments, folder)
    after, before = (
        list(MARCReader((folder / f"final/{name}.mrc").read_bytes())) for name in ("changed", "originals")
    )
    assert (
        [each["001"].data for each in after]
        == [each["001"].data for each in before]
        == [f"b{n}" for n in range(1, 8)]
    )


def decide(folder):
    decisions = {
        label: (action, use.strip())
        for label, action, use in re.findall(r"^\| (.+?) \| (use) \|(.*?)\|", PAGE, re.MULTILINE)
    }
    with open(folder / "first/todo.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row["decision"], row["use"] = decisions.pop(row["label"], ("", ""))
    assert not decisions
    with open(folder / "decisions.csv", "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
