"""`--changed`: the Works that the store's loads have touched."""

import json
import shutil

import pytest

from tests.catalogue import subject, work
from tests.replay.backlog import numbered, numbers, saved, summary

HOSPITALS = b"sh85062258,Hospitals,Concept,heading"
EARLY_WORKS = b"sh99001366,Early works to 1800,Concept,subdivision"


@pytest.fixture
def store(example_store, tmp_path):
    return shutil.copy(example_store, tmp_path / "store.db")


@pytest.fixture
def load(here, store, tmp_path):
    def load(*rows, flags=("--partial",)):
        table = saved(tmp_path / "update.csv", [b"id,label,type,usage", *rows])
        here("ingest", table, "--store", store, "--processes", 1, *flags)

    return load


@pytest.fixture
def changed(replay, store, out):
    def changed(*arguments):
        replay(*arguments, "--store", store, "--changed", "--overwrite")
        return numbers(out / "works.jsonl")

    return changed


def with_subjects(path, *headings, after=()):
    works = [work(n, subjects=[subject(*each)]) for n, each in enumerate(headings, len(after))]
    return saved(path, [*after, *(json.dumps(each).encode() for each in works)])


def test_it_covers_every_load_since_it_last_ran(load, changed, tmp_path, out):
    compound = ("lc-subjects:sh2010105253", "Concept", "Pathology - Early works to 1800")
    backlog = with_subjects(tmp_path / "in.jsonl", compound, after=numbered(8))
    load(HOSPITALS)
    load(EARLY_WORKS)
    assert changed(backlog) == [3, 7, 8]
    generation = summary(out)["changesUpTo"]
    assert changed(backlog) == []

    load(b"sh85083064,Physic,Concept,heading")
    load(b"sh85000001,Unused,Concept,heading")
    changed(backlog, "--dry-run")
    assert changed(backlog) == [1, 5]
    assert changed(backlog, "--changed-since", generation) == [1, 5]
    assert changed(shutil.copy(backlog, tmp_path / "another.jsonl")) == [1, 3, 5, 7, 8]
    assert changed(backlog, "--changed-since", "not-of-this-store") == list(range(9))


def test_with_link_it_finds_the_works_that_would_now_be_linked_or_no_longer(load, changed, tmp_path):
    labels = ["Zebras", "Medicine", "Yaks", "Yaks - Folklore", "Pathology", "Walruses"]
    backlog = with_subjects(tmp_path / "in.jsonl", *((None, "Concept", each) for each in labels))
    load(b"sh85000009,Walruses,Concept,heading")
    assert changed(backlog, "--link") == [5]

    load(b"sh85000001,Zebras,Concept,heading", b"sh85000002,MEDICINE,Concept,heading")
    load(b"sh85000003,Folklore,Concept,subdivision", b"sh85000009,Odobenidae,Concept,heading")
    assert changed(backlog) == []
    assert changed(backlog, "--link") == [0, 1, 3, 5]

    load(b"sh85000001,Zebras,Concept,heading", flags=())  # It drops the rest, and their labels with them.
    assert changed(backlog, "--link") == list(range(6))
