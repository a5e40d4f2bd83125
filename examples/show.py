"""Prints a replay's findings as before and after. Usage: python examples/show.py findings.jsonl"""

import json
import sys
from itertools import groupby
from pathlib import Path


def spell(concept: dict[str, str]) -> str:
    return f"{concept['scheme']}:{concept['value']} ({concept['type']})"


def main(path: str) -> None:
    findings = map(json.loads, Path(path).read_bytes().splitlines())
    for _, group in groupby(findings, lambda finding: (finding["work"], finding["path"])):
        first, *_ = same = list(group)
        print(f"\n{first['label']}")
        if first["before"] != first["after"]:
            print(f"    {spell(first['before'])}  ->  {spell(first['after'])}")
        for finding in same:
            print(f"    {finding['code']}: {finding['message']}")
            for suggestion in finding["suggestions"]:
                print(f"        perhaps {suggestion['value']}, {suggestion['label']}")


if __name__ == "__main__":
    main(sys.argv[1])
