"""Every Prometheus metric. No label takes its value from a Work, so the number of series is bounded."""

import collections
import time
from collections.abc import Collection, Iterable, Mapping

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)

from resolver.authorities.holdings import Holdings
from resolver.engine.coverage import coverage_of
from resolver.identifiers import PUBLISHED_FAMILIES
from resolver.rules.codes import SEVERITIES, Code, Severity
from resolver.works.outcome import Batch

OUTCOMES = ("unchanged", "changed", "rejected", "tombstone")
CAUSES = ("store", "kafka", "index", "breaker")
WRITES = ("written", "same", "outdated", "refused")
TOPIC_ROLES = ("source", "resolved", "rejected", "findings")
STANDINGS = ("checked", "linked", "unidentified", "other-vocabulary", "unchecked")
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, namespace="resolver", registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, labels, namespace="resolver", registry=registry)

        def timer(name: str, meaning: str) -> Histogram:
            return Histogram(name, meaning, namespace="resolver", registry=registry, buckets=_SECONDS)

        self._works = counter("works_total", "Messages whose outputs are acknowledged.", "outcome")
        self._demoted = counter("demoted_works_total", "Changed Works with a demoted identifier.")
        self._findings = counter("findings_total", "Findings sent.", "code", "scheme")
        self._warnings = counter("warnings_total", "Findings sent that are warnings.")
        self._writes = counter("index_writes_total", "Resolved Works offered to the target index.", "result")
        self.loads = counter("loads_total", "Times the store changed under this worker.")
        self._unchecked = counter("unchecked_identifiers_total", "Mentions that the store cannot check.")
        self._headings = counter("headings_total", "Headings in the resolved Works.", "standing")
        self._not_looked_up = counter(
            "headings_not_looked_up_total", "Unidentified headings that linking lacked records for.", "family"
        )
        self.skipped = counter("skipped_messages_total", "Offsets that Kafka removed before they were read.")
        self.topic_resets = counter("topic_resets_total", "Times a topic was replaced or cut back.", "topic")
        self._hits = counter("cache_hits_total", "Headings decided from the cache.")
        self._misses = counter("cache_misses_total", "Headings decided anew.")
        self._batch = timer("batch_seconds", "From reading a batch to the acknowledgement of its outputs.")
        self._lookup = timer("lookup_seconds", "Waiting for the store, in a batch that needed it.")
        self._age = gauge("authority_age_seconds", "Since this family was loaded or updated.", "family")
        self._records = gauge("authority_records", "Records in the store.", "family")
        self._complete = gauge("authority_complete", "1 if the store holds this family in full.", "family")
        self._refused = gauge("authority_refused", "1 if the last load of this family was refused.", "family")
        self.lag = gauge("lag_messages", "Messages on this worker's partitions that are not yet passed on.")
        self.lag_seconds = gauge("lag_seconds", "How long the source index's oldest unread Work has waited.")
        self.partitions = gauge("assigned_partitions", "Partitions that this worker holds.")
        self.waiting = gauge("waiting", "1 while the flow is stopped for this cause.", "cause")
        self.since_progress = gauge(
            "seconds_since_progress", "Since a batch was passed on, or the worker was seen to have no lag."
        )
        for outcome in OUTCOMES:
            self._works.labels(outcome)
        for result in WRITES:
            self._writes.labels(result)
        for cause in CAUSES:
            self.waiting.labels(cause)
        for standing in STANDINGS:
            self._headings.labels(standing)
        for role in TOPIC_ROLES:
            self.topic_resets.labels(role)
        self._not_looked_up.labels("other")
        self._findings.labels(Code.INTERNAL_ERROR.value, "none")

    def count(self, batch: Batch, outcomes: Mapping[str, int], seconds: float) -> None:
        for outcome, number in outcomes.items():
            self._works.labels(outcome).inc(number)
        for tally, number in batch.tallies.items():
            self._findings.labels(tally.code, tally.scheme or "none").inc(number)
            if SEVERITIES[Code(tally.code)] is Severity.WARNING:
                self._warnings.inc(number)
        self._count_headings(batch.standings)
        self._demoted.inc(sum(each.demoted for each in batch.outcomes))
        self._unchecked.inc(batch.unchecked)
        self._hits.inc(batch.cache_hits)
        self._misses.inc(batch.cache_misses)
        self._batch.observe(seconds)
        if batch.lookup_seconds:
            self._lookup.observe(batch.lookup_seconds)

    def count_writes(self, results: Iterable[str]) -> None:
        for result, number in collections.Counter(results).items():
            self._writes.labels(result).inc(number)

    def _count_headings(self, standings: Mapping[str, int]) -> None:
        coverage = coverage_of(standings)
        coverage["other-vocabulary"] = coverage["otherVocabularies"]
        coverage["unchecked"] = sum(coverage["unchecked"].values())
        for standing in STANDINGS:
            self._headings.labels(standing).inc(coverage[standing])
        for family, number in coverage["notLookedUp"].items():
            self._not_looked_up.labels(family if family in PUBLISHED_FAMILIES else "other").inc(number)

    def describe_store(self, holdings: Holdings) -> None:
        self._age.clear()
        self._records.clear()
        self._complete.clear()
        for name, family in holdings.families.items():
            self._records.labels(name).set(family.records)
            self._complete.labels(name).set(holdings.is_complete(name))
            if family.fresh_at is not None:
                self._age.labels(name).set(time.time() - family.fresh_at)

    def describe_refusals(self, holdings: Holdings, refused: Collection[str]) -> None:
        self._refused.clear()
        for name in holdings.families:
            self._refused.labels(name).set(name in refused)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
