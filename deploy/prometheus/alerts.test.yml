# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: the last worker goes, after the other has
    interval: 1m
    input_series:
      - {series: 'resolver_assigned_partitions{instance="a"}', values: 2 stale}
      - {series: 'resolver_assigned_partitions{instance="b"}', values: 4x10 stale}
    alert_rule_test:
      - {eval_time: 10m, alertname: ResolverDown}
      - {eval_time: 15m, alertname: ResolverDown}
      - eval_time: 16m
        alertname: ResolverDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No worker answers Prometheus.}

  - name: each cause of waiting has its own alert, and a short wait has none
    interval: 1m
    input_series:
      - {series: 'resolver_waiting{instance="a", cause="store"}', values: 1x3 0 1x9 0x30}
      - {series: 'resolver_waiting{instance="b", cause="store"}', values: 0x45}
      - {series: 'resolver_waiting{instance="a", cause="kafka"}', values: 0x19 1x9 0x15}
      - {series: 'resolver_waiting{instance="a", cause="breaker"}', values: 0x39 1x5}
    alert_rule_test:
      - {eval_time: 6m, alertname: ResolverStoreUnavailable}
      - {eval_time: 10m, alertname: ResolverKafkaUnavailable}
      - {eval_time: 25m, alertname: ResolverStoreUnavailable}
      - {eval_time: 25m, alertname: ResolverBreakerOpen}
      - eval_time: 10m
        alertname: ResolverStoreUnavailable
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Works are waiting for the authority store.}
      - eval_time: 25m
        alertname: ResolverKafkaUnavailable
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A worker cannot read from Kafka or write to it.}
      - eval_time: 41m
        alertname: ResolverBreakerOpen
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A worker has stopped, because too many Works would be rejected or demoted."}

  - name: a worker that knows why it waits is not stalled
    interval: 1m
    input_series:
      - {series: 'resolver_seconds_since_progress{instance="stuck"}', values: 0+60x10}
      - {series: 'resolver_waiting{instance="stuck", cause="store"}', values: 0x10}
      - {series: 'resolver_seconds_since_progress{instance="waiting"}', values: 0+60x10}
      - {series: 'resolver_waiting{instance="waiting", cause="store"}', values: 1x10}
      - {series: 'resolver_waiting{instance="waiting", cause="kafka"}', values: 1x10}
      - {series: 'resolver_seconds_since_progress{instance="idle"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: ResolverStalled}
      - eval_time: 7m
        alertname: ResolverStalled
        exp_alerts:
          - exp_labels: {severity: critical, instance: stuck}
            exp_annotations: {summary: "stuck is making no progress, and knows of no cause."}

  - name: a backlog counts while it is large and grows, and not while it drains
    interval: 1m
    input_series:
      - {series: 'resolver_lag_messages{instance="a"}', values: 0+500x40 20000-100x30}
      - {series: 'resolver_lag_messages{instance="b"}', values: 0+500x40 20000-100x30}
    alert_rule_test:
      - {eval_time: 20m, alertname: ResolverLagGrowing}
      - {eval_time: 60m, alertname: ResolverLagGrowing}
      - eval_time: 30m
        alertname: ResolverLagGrowing
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The workers are 30k messages behind, and losing ground."}

  - name: one Work in twenty is rejected, and later one in a thousand
    interval: 1m
    input_series:
      - {series: 'resolver_works_total{outcome="unchanged"}', values: 0+950x40 38999+999x40}
      - {series: 'resolver_works_total{outcome="rejected"}', values: 0+50x40 2001+1x40}
    alert_rule_test:
      - {eval_time: 70m, alertname: ResolverRejectingWorks}
      - eval_time: 30m
        alertname: ResolverRejectingWorks
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 5% of Works are being rejected.}

  - name: a few rejections in a quiet hour
    interval: 5m
    input_series:
      - {series: 'resolver_works_total{outcome="unchanged"}', values: 0+1x12}
      - {series: 'resolver_works_total{outcome="rejected"}', values: 0+1x12}
    alert_rule_test:
      - {eval_time: 60m, alertname: ResolverRejectingWorks}

  - name: only LC and MeSH grow old
    interval: 1m
    input_series:
      - {series: 'resolver_authority_age_seconds{instance="a", family="sh"}', values: 4000000x20}
      - {series: 'resolver_authority_age_seconds{instance="b", family="sh"}', values: 4000000x20}
      - {series: 'resolver_authority_age_seconds{instance="a", family="n"}', values: 3800000x20}
      - {series: 'resolver_authority_age_seconds{instance="a", family="weco-authority"}', values: 9000000x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: ResolverAuthorityDataOld}
      - eval_time: 20m
        alertname: ResolverAuthorityDataOld
        exp_alerts:
          - exp_labels: {severity: warning, family: sh}
            exp_annotations: {summary: The sh records were last loaded over 45 days ago.}

  - name: a family that stops being complete, beside one that never was
    interval: 1m
    input_series:
      - {series: 'resolver_authority_complete{family="sh"}', values: 1x10 0x30}
      - {series: 'resolver_authority_complete{family="n"}', values: 0x41}
    alert_rule_test:
      - {eval_time: 20m, alertname: ResolverAuthorityDataPartial}
      - eval_time: 30m
        alertname: ResolverAuthorityDataPartial
        exp_alerts:
          - exp_labels: {severity: warning, family: sh}
            exp_annotations: {summary: The store no longer holds all the sh records.}
