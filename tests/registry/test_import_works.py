import json

import pytest

from tests.catalogue import work
from tests.registry.finding_aids import guids


def archived(number, path, scheme="calm-record-id"):
    built = work(number, f"Title {number}", collectionPath={"path": path})
    built["state"]["sourceIdentifier"]["identifierType"]["id"] = scheme
    return built


def lines(*works):
    return "\n".join(map(json.dumps, works))


@pytest.mark.parametrize("shape", [lines, lambda *works: json.dumps(works, indent=2)])
def test_works_in_any_order_make_one_tree(registry, write, shape):
    gone = archived(5, "PP") | {"type": "Deleted"}
    file = write(shape(archived(1, "PP/1/11"), archived(2, "PP/1/1"), archived(3, "PP"), work(4), gone))
    imported = registry.import_files(file, under="gb", language="eng")
    assert guids(imported) == ["gb-pp", "gb-pp-1-11", "gb-pp-1-1"]
    assert (guids(imported, "scope"), imported.skipped) == (["gb", "gb-pp-1"], 2)
    assert registry.read("gb-pp-1-11").source == "calm-record-id/b1"
    assert registry.read("gb-pp.eng").label == "Title 3"
    assert registry.check() == []


def test_parent_that_arrives_later_fills_its_level_once(registry, write, problems):
    registry.import_files(write(json.dumps(archived(1, "PP/A"), indent=2)))
    registry.import_files(write(lines(archived(2, "PP"))))
    assert (registry.read("pp").kind, registry.read("pp-a").parent) == ("unit", "pp")
    [problem] = problems(registry.import_files, write(lines(archived(3, "PP"))))
    assert "'pp' is already registered" in problem


def test_sierra_paths_are_joined_to_their_ancestors(registry, write, problems):
    def sierra(*paths):
        return write(lines(*(archived(n, path, "sierra-system-number") for n, path in enumerate(paths))))

    assert "several places" in problems(registry.import_files, sierra("a/b", "x/b", "b/c"))[0]
    assert "inside itself" in problems(registry.import_files, sierra("a/b", "b/a"))[0]
    assert guids(registry.import_files(sierra("c/d", "b/c", "a/b"))) == ["a-b", "a-b-c", "a-b-c-d"]


def test_work_has_only_one_place(registry, write, problems):
    registry.import_files(write(lines(archived(1, "A"))))
    assert problems(registry.import_files, write(lines(archived(1, "B")))) == [
        "input: line 1 (calm-record-id/b1): 'B' has the same source as the registered 'a', "
        "and a Work or a persistent identifier belongs to one unit: calm-record-id/b1"
    ]
    registry.delete("a")
    assert guids(registry.import_files(write(lines(archived(1, "B"))))) == ["b"]


def test_every_bad_work_is_reported_with_its_line(registry, write, problems):
    paths = ["PP/A.1", "PP/A-1", "PP//2", "a/" * 1500]
    text = lines(*(archived(n, path) for n, path in enumerate(paths, 1)), {"id": "x"}) + '\n{"cut'
    found = sorted(problems(registry.import_files, write(text)))
    reasons = ["not unique", "no letter or digit", "over the limit", "not a Work", "not a Work"]
    for number, (problem, reason) in enumerate(zip(found, reasons, strict=True), 2):
        assert problem.startswith(f"input: line {number}") and reason in problem


def test_real_works_import(registry, real_data):
    names = ["source.jsonl", "merged-c4zj63fx.json", "merged-with-planted-errors.jsonl"]
    imported = registry.import_files(*(real_data / "works" / name for name in names))
    assert guids(imported)[:2] == ["sabsi", "657607i-658296i"]
    assert (len(guids(imported)), imported.skipped) == (5, 9)
