from collections import Counter
from types import SimpleNamespace

from resolver.worker.stage import Breaker
from resolver.works.outcome import Batch, Outcome

OUTCOMES = {
    ".": Outcome("a", b"", []),
    "d": Outcome("a", b"", [], demoted=True),
    "r": Outcome("a", b"", [], rejection="unknown-identifier: no such record"),
    "i": Outcome(None, b"", [], rejection="invalid-work: not JSON"),
    "f": Outcome("a", b"", [], rejection="internal-error: KeyError"),
}


def batch(letters, generation="1"):
    holdings = SimpleNamespace(generation=generation)
    return Batch([OUTCOMES[each] for each in letters], holdings, Counter(), 0, 0, 0, 0, set())


def test_it_opens_when_the_share_is_passed_across_batches():
    breaker = Breaker(0.5, 10)
    assert breaker.admits(batch("rrr.."))
    assert breaker.admits(batch("dd"))
    assert not breaker.admits(batch("r"))


def test_harm_that_has_left_the_window_is_forgotten():
    breaker = Breaker(0.5, 10)
    assert all(breaker.admits(batch("rrrrr.....")) for _ in range(5))


def test_documents_that_are_not_works_never_open_it():
    assert Breaker(0.1, 10).admits(batch("i" * 100))


def test_a_fault_in_the_rules_opens_it_and_is_not_blamed_on_the_store():
    breaker = Breaker(0.5, 4)
    assert not breaker.admits(batch("ffrf"))
    assert breaker.reason().endswith("the cause is internal-error: KeyError")


def test_a_share_of_one_is_never_passed():
    assert Breaker(1, 10).admits(batch("r" * 100))


def test_only_a_better_generation_closes_it():
    breaker = Breaker(0.5, 4)
    assert not breaker.admits(batch("rrrr"))
    assert not breaker.admits(batch("...."))
    assert not breaker.admits(batch("rrrr", "2"))
    assert breaker.admits(batch("r...", "3"))
    assert breaker.admits(batch("r...", "3"))
