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

      - alert: ResolverBreakerOpen
        expr: max(resolver_waiting{cause="breaker"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A worker has stopped, because too many Works would be rejected or demoted.

      - alert: ResolverStalled
        expr: resolver_seconds_since_progress > 180 unless ignoring (cause) resolver_waiting == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is making no progress, and knows of no cause."

      - alert: ResolverLagGrowing
        expr: sum(resolver_lag_messages) > 10000 and sum(deriv(resolver_lag_messages[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The workers are {{ $value | humanize }} messages behind, and losing ground."

      # The second condition keeps a few bad Works in a quiet hour from counting.
      - alert: ResolverRejectingWorks
        expr: |
          sum(rate(resolver_works_total{outcome="rejected"}[15m])) / sum(rate(resolver_works_total[15m])) > 0.01
          and sum(increase(resolver_works_total{outcome="rejected"}[15m])) >= 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of Works are being rejected."

      # Local schemes change only when the library changes them, so their age means nothing.
      - alert: ResolverAuthorityDataOld
        expr: |
          max by (family) (
            resolver_authority_age_seconds{family=~"n|sh|sj|gf|mesh-descriptors|mesh-qualifiers|mesh-supplementary"}
          ) > 45 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.family }} records were last loaded over 45 days ago."

      - alert: ResolverAuthorityDataPartial
        expr: |
          min by (family) (resolver_authority_complete) == 0
          and max by (family) (max_over_time(resolver_authority_complete[7d])) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The store no longer holds all the {{ $labels.family }} records."
