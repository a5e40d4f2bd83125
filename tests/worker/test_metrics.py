from collections import Counter

from prometheus_client.parser import text_string_to_metric_families

from resolver.authorities.holdings import Family, Holdings
from resolver.worker.metrics import Metrics
from resolver.works.outcome import Batch


def samples(metrics, name):
    families = text_string_to_metric_families(metrics.exposition().decode())
    found = [sample for family in families for sample in family.samples if sample.name == name]
    return {label: sample.value for sample in found for label in sample.labels.values()}


def test_every_heading_is_counted_once_under_a_fixed_set_of_labels():
    standings = {
        "checked": 1,
        "linked": 2,
        "unidentified": 4,
        "other": 8,
        "unchecked:n": 16,
        "unchecked:x": 32,
    }
    standings |= {"not-looked-up:n": 64, "not-looked-up:anything else": 128}
    metrics = Metrics()
    metrics.count(Batch([], None, Counter(), 0, 0, 0, 0, set(), Counter(standings)), {}, 0)
    assert samples(metrics, "resolver_headings_total") == {
        "checked": 1,
        "linked": 2,
        "unidentified": 4 + 64 + 128,
        "other-vocabulary": 8,
        "unchecked": 16 + 32,
    }
    assert samples(metrics, "resolver_headings_not_looked_up_total") == {"n": 64, "other": 128}


def test_age_is_counted_from_the_last_update_or_else_the_last_load(monkeypatch):
    monkeypatch.setattr("resolver.worker.metrics.time.time", lambda: 1000)
    families = {"n": Family(1, True, loaded_at=100, current_at=900), "sh": Family(1, True, loaded_at=100)}
    metrics = Metrics()
    metrics.describe_store(Holdings("1", families | {"gf": Family(1, True)}))
    assert samples(metrics, "resolver_authority_age_seconds") == {"n": 100, "sh": 900}
