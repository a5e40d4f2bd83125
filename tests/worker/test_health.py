import pytest

from resolver.worker.health import Health
from resolver.worker.metrics import Metrics


@pytest.fixture
def clock():
    return [0.0]


@pytest.fixture
def health(clock):
    health = Health(Metrics(), stall_seconds=10, clock=lambda: clock[0])
    health.in_group = True
    return health


def test_a_stall_with_no_known_cause_is_unhealthy_until_there_is_progress(health, clock):
    clock[0] = 11
    assert health.why_unhealthy() == health.why_unready() == ["no progress for 11 seconds"]
    health.progressed()
    assert health.why_unready() == []


def test_an_outage_is_unready_but_healthy_for_as_long_as_the_worker_keeps_trying(health, clock):
    for clock[0] in range(0, 100, 5):
        health.waiting("store", "it is down")
    assert (health.why_unhealthy(), health.why_unready()) == ([], ["store: it is down"])
    clock[0] += 11
    assert health.why_unhealthy()


def test_a_worker_outside_its_group_is_unready(health):
    health.in_group = False
    assert health.why_unready() == ["not in the consumer group"]
