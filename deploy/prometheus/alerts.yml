# docs/operations.md says what to do about each. No rule depends on the name of the scrape job.
groups:
  - name: resolver
    rules:
      - alert: ResolverDown
        expr: absent(resolver_assigned_partitions)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker answers Prometheus.

      - alert: ResolverStoreUnavailable
        expr: max(resolver_waiting{cause="store"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Works are waiting for the authority store.

      - alert: ResolverKafkaUnavailable
        expr: max(resolver_waiting{cause="kafka"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot read from Kafka or write to it.

      - alert: ResolverIndexUnavailable
        expr: max(resolver_waiting{cause="index"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot read from an index or write to one.

      - alert: ResolverBreakerOpen
        expr: max(resolver_waiting{cause="breaker"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A worker has stopped, because too many Works would be rejected or demoted.

      # It must fire before the liveness probe restarts the worker, and outlast that restart.
      - alert: ResolverStalled
        expr: resolver_seconds_since_progress > 60 unless ignoring (cause) resolver_waiting == 1
        for: 30s
        keep_firing_for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is making no progress, and knows of no cause."

      # A worker that hangs or is killed cannot report anything itself.
      - alert: ResolverRestarting
        expr: changes(process_start_time_seconds[30m]) >= 3 and last_over_time(resolver_assigned_partitions[30m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in half an hour."

      # These three can happen in a worker's first second. `increase` misses a count that is there from the
      # first scrape, so the second half of each looks for that.
      - alert: ResolverMessagesSkipped
        expr: |
          increase(resolver_skipped_messages_total[1h]) > 0
          or (resolver_skipped_messages_total > 0 unless resolver_skipped_messages_total offset 1h)
        labels: {severity: critical}
        annotations:
          summary: "Kafka removed messages before {{ $labels.instance }} had read them."

      - alert: ResolverTopicReset
        expr: |
          max by (topic) (
            increase(resolver_topic_resets_total[1h]) > 0
            or (resolver_topic_resets_total > 0 unless resolver_topic_resets_total offset 1h)
          )
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.topic }} topic or index was deleted and made again, or cut back."

      - alert: ResolverInternalErrors
        expr: |
          max(
            increase(resolver_findings_total{code="internal-error"}[1h]) > 0
            or (resolver_findings_total{code="internal-error"} > 0 unless resolver_findings_total offset 1h)
          )
        labels: {severity: critical}
        annotations:
          summary: Works are being rejected because of a fault in the resolver.

      - alert: ResolverLagGrowing
        expr: sum(resolver_lag_messages) > 10000 and sum(deriv(resolver_lag_messages[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The workers are {{ $value | humanize }} messages behind, and losing ground."

      - alert: ResolverIndexWorkerBehind
        expr: max(resolver_lag_seconds) > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A Work in the source index has waited {{ $value | humanizeDuration }}."

      # These two set the last quarter of an hour beside the week before, for an hour after the store changes.
      - alert: ResolverWarningsJumped
        expr: |
          sum(rate(resolver_warnings_total[15m])) / sum(rate(resolver_headings_total[15m]))
          - sum(rate(resolver_warnings_total[7d] offset 1h)) / sum(rate(resolver_headings_total[7d] offset 1h))
          > 0.05
          and sum(increase(resolver_headings_total[15m])) >= 1000
          and sum(increase(resolver_loads_total[1h])) > 0
        for: 2m
        keep_firing_for: 1h
        labels: {severity: critical}
        annotations:
          summary: Since the store changed, far more headings get a warning.

      - alert: ResolverLinksJumped
        expr: |
          abs(
            sum(rate(resolver_headings_total{standing="linked"}[15m])) / sum(rate(resolver_headings_total[15m]))
            - sum(rate(resolver_headings_total{standing="linked"}[7d] offset 1h))
              / sum(rate(resolver_headings_total[7d] offset 1h))
          ) > 0.1
          and sum(increase(resolver_headings_total[15m])) >= 1000
          and sum(increase(resolver_loads_total[1h])) > 0
        for: 2m
        keep_firing_for: 1h
        labels: {severity: critical}
        annotations:
          summary: Since the store changed, far more or far fewer headings are linked.

      # The second condition keeps a few bad Works in a quiet hour from counting.
      - alert: ResolverRejectingWorks
        expr: |
          sum(rate(resolver_works_total{outcome="rejected"}[15m])) / sum(rate(resolver_works_total[15m])) > 0.01
          and sum(increase(resolver_works_total{outcome="rejected"}[15m])) >= 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of Works are being rejected."

      - alert: ResolverLoadRefused
        expr: max by (family) (resolver_authority_refused) == 1
        labels: {severity: warning}
        annotations:
          summary: "A load of the {{ $labels.family }} records was refused, because it would change too many."

      # These families follow LC's change feeds. Remove the rule if you do not run the daily update.
      - alert: ResolverUpdatesBehind
        expr: max by (family) (resolver_authority_age_seconds{family=~"n|sh|gf"}) > 3 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.family }} records have not been brought up to date for 3 days."

      # Local schemes change only when the library changes them, and no job loads FAST, so neither is watched.
      - alert: ResolverAuthorityDataOld
        expr: |
          max by (family) (
            resolver_authority_age_seconds{family=~"n|sh|sj|gf|mesh-descriptors|mesh-qualifiers|mesh-supplementary"}
          ) > 45 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.family }} records were last loaded or updated over 45 days ago."

      - alert: ResolverAuthorityDataPartial
        expr: |
          min by (family) (resolver_authority_complete) == 0
          and max by (family) (max_over_time(resolver_authority_complete[7d])) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The store no longer holds all the {{ $labels.family }} records."
