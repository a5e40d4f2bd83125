import re
from pathlib import Path

from resolver.rules.codes import SEVERITIES


def test_the_docs_list_every_finding_code_with_its_severity():
    page = (Path(__file__).parents[2] / "docs/rules.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([a-z-]+)` \| (correction|note|warning|error) \|", page, re.MULTILINE)
    assert dict(listed) == SEVERITIES
