import re
from pathlib import Path

import pytest

from tests.tutorial import follow_tutorial

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_tutorial_works_word_for_word(cli, tmp_path, monkeypatch):
    def resolver(arguments, folder):
        monkeypatch.chdir(folder)
        return cli(*arguments).stdout

    follow_tutorial(resolver, tmp_path)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page_and_a_section_that_exist(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert not broken


def test_the_readme_lists_every_page():
    readme = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_every_source_file_that_the_manual_names_exists():
    named = {path for page in PAGES for path in re.findall(r"`(?:resolver/)?(\w+/[\w/]+\.py)`", prose(page))}
    assert named
    assert [
        each for each in named if not (ROOT / "resolver" / each).exists() and not (ROOT / each).exists()
    ] == []
