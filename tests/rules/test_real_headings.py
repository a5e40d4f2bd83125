"""The scorecard's measures, on the real vocabularies and the sources whose headings vary most."""

import random
from collections import Counter

import pytest

from benchmarks.scorecard import __main__ as scorecard
from benchmarks.scorecard import constituents, names
from benchmarks.scorecard.checks import Scorer, resolved
from benchmarks.scorecard.headings import Heading, read_headings
from benchmarks.scorecard.vocabulary import Vocabulary, read_records
from resolver import Resolver
from resolver.authorities.keys import fold

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def whole(real_data):
    return Vocabulary(read_records(real_data / "vocabularies"))


@pytest.fixture(scope="module")
def vocabulary(whole, headings):
    """The records that begin like one of the headings or its record."""
    labels = [label for each in headings for label in (each.label, whole.label(each.value) or "")]
    parts = [part for label in labels for part in label.replace(" - ", "--").split("--")]
    openings = {label[:7].casefold() for label in labels + parts}
    return Vocabulary(each for each in whole.records.values() if each.label[:7].casefold() in openings)


@pytest.fixture(scope="module")
def headings(real_data):
    return sum(read_headings(real_data, only={"Sierra", "TEI"}).values(), Counter())


@pytest.fixture(scope="module")
def resolver(vocabulary, tmp_path_factory):
    with Resolver(vocabulary.load(tmp_path_factory.mktemp("store") / "authorities.db")) as opened:
        yield opened


def test_only_other_words_and_a_misplaced_subdivision_raise_an_alarm(resolver, vocabulary, headings):
    trials = Scorer(resolver, vocabulary, seed=1).as_catalogued(headings)
    assert len(trials) > 400
    assert {(each.heading.label, each.heading.value) for each in trials if each.warnings} == {
        ("Christian theology", "sh85134665"),
        ("Hadith--Collections", "sh91004161"),
        ("Anatomy", "sh99002319"),
        ("Medicines (Drugs)", "sh85039719"),
    }


@pytest.mark.parametrize(
    ("written", "instead"),
    [*(("--", each) for each in ("-", "–", " ", "/", "|", ", ", " > ")), (" and ", " & "), (".", "")],
)
def test_other_punctuation_is_no_finding(resolver, vocabulary, written, instead):
    sharing = Counter(fold(each.label) for each in vocabulary.records.values())
    fitting = [
        each
        for each in vocabulary.records.values()
        if written in each.label and sharing[fold(each.label)] == 1
    ]
    records = random.Random(1).sample(fitting, 200)
    headings = [Heading(each.id, each.label.replace(written, instead)) for each in records]
    findings = [each for result in resolved(resolver, headings) for each in result.findings]
    assert [each["label"] for each in findings if each["severity"] != "correction"] == []


def test_planted_identifiers_are_caught_and_put_right(resolver, vocabulary, headings):
    planted = Scorer(resolver, vocabulary, seed=1).planted(headings)
    assert min(map(len, planted.values())) > 400
    assert [each for each in planted["random"] if not each.warnings] == []
    assert [each for each in planted["twin"] if not each.warnings and each.label != each.right_label] == []
    assert sum(bool(each.warnings) for each in planted["twin"]) > 0.98 * len(planted["twin"])
    assert sum(each.suggestion == each.right for each in planted["mistyped"]) > 0.98 * len(
        planted["mistyped"]
    )


def test_constituents_are_those_that_equal_labels_give(resolver, vocabulary, headings):
    parts = [*constituents.compare(resolver, [*constituents.by_rule(headings, vocabulary)])]
    assert sum(bool(each.given) for each in parts) > 50
    assert [each for each in parts if each.given != each.expected] == []


def test_components_found_by_label_are_those_that_lc_gives_by_uri(real_data, whole, tmp_path):
    records = read_records(real_data / "authorities/lc-rdf/government_policy.rdf")
    linked = constituents.against_uris(records, whole, tmp_path / "policies.db")
    assert Counter(reason for _, reason in linked) == {
        "the same": 381,
        "LC links a subdivision to the heading with its label, and the subdivision is given": 45,
        "two subdivisions have the label, so none is given": 6,
        "only a heading has the label, so none is given": 3,
        "LC's record is no longer in LCSH, so none is given": 1,
    }


def test_real_names_raise_few_false_alarms_and_a_parents_identifier_is_caught(real_data, tmp_path):
    records, links = Vocabulary(read_records(real_data / "names/names.csv.gz")), names.read_links(real_data)
    bodies = names.with_parents(records, ("Organisation", "Meeting"))
    with Resolver(records.load(tmp_path / "names.db")) as resolver:
        scorer = Scorer(resolver, records, seed=1)
        kept, doubtful = (scorer.as_catalogued(links[each]) for each in (names.KEPT, names.DOUBTFUL))
        caught = sum(names.outcomes(resolver, bodies, "label-mismatch"))
    assert len(kept) > 3000 and len(doubtful) > 50 and len(bodies) > 400
    assert sum(bool(each.warnings) for each in kept) <= 16
    assert sum(bool(each.warnings) for each in doubtful) >= 0.95 * len(doubtful)
    assert caught >= 0.98 * len(bodies)


def test_a_store_that_cannot_be_used_gets_one_line(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(scorecard, "read_headings", lambda _: {})
    monkeypatch.setattr(scorecard, "read_records", lambda _: [])
    monkeypatch.setattr("gc.disable", lambda: None)
    monkeypatch.setattr("sys.argv", ["scorecard", str(tmp_path), "--store", "ftp://127.0.0.1/authorities"])
    with pytest.raises(SystemExit, match="1"):
        scorecard.main()
    assert len(capsys.readouterr().err.splitlines()) == 1
