from resolver.engine.archive import Archive
from resolver.engine.engine import Engine
from resolver.engine.verdicts import Verdict
from resolver.engine.works import Context
from resolver.rules.policy import Policy
from tests.catalogue import subject, work
from tests.engine.test_engine import GLASGOW, Watched, encoded
from tests.vocabulary import finish

CONTEXT = Context(("subjects", 0))


def heard(number):
    return (CONTEXT, b"%d" % number), Verdict(replacement=b"%d" % number * (number % 7))


def test_a_crowded_archive_forgets_but_never_gives_anothers_verdict():
    archive = Archive(5000)
    for number in range(300):
        archive.put("first", [heard(number)])
        assert archive.get("first", heard(number)[0]) == heard(number)[1]
        for fragment, verdict in map(heard, range(0, 400, 3)):
            assert archive.get("first", fragment) in (None, verdict)
    assert archive.get("first", heard(0)[0]) is None
    assert archive.get("second", heard(299)[0]) is None


def test_verdicts_whose_hashes_clash_do_not_displace_each_other():
    archive = Archive(1000)  # So few slots that most of them clash.
    for number in range(0, 400, 4):
        four = [*map(heard, range(number, number + 4))]
        archive.put("first", four[:3])
        archive.put("first", four[3:])
        assert [(fragment, archive.get("first", fragment)) for fragment, _ in four] == four


def test_the_newest_verdict_on_a_fragment_is_the_one_recalled():
    archive, (fragment, old), new = Archive(5000), heard(1), heard(2)[1]
    archive.put("first", [(fragment, old)])
    archive.put("second", [(fragment, new)])
    assert archive.get("second", fragment) == new


def test_a_second_engine_asks_the_store_nothing_and_no_move_is_lost():
    store, glasgow = Watched(), subject(*GLASGOW)
    unknown = subject("lc-subjects:sh85999999", "Concept", "Unknown")
    archive = Archive(2**20)
    policy = Policy(on={"unknown-identifier": "reject"})
    first, second = (Engine(store, policy, track_moves=True, archive=archive) for _ in range(2))
    finish(first.resolve([encoded(work(subjects=[glasgow, unknown]))]))
    trips = store.trips
    shared = finish(second.resolve([encoded(work(subjects=[glasgow]))]))
    assert store.trips == trips
    alone = finish(Engine(store, policy, track_moves=True).resolve([encoded(work(subjects=[glasgow]))]))
    assert (shared.outcomes, shared.moves, shared.tallies) == (alone.outcomes, alone.moves, alone.tallies)
