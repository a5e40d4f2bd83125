# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 30s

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

  - name: a stall is reported before the liveness probe ends it, and a worker that knows why it waits is not stalled
    interval: 15s
    input_series:
      - {series: 'resolver_seconds_since_progress{instance="stuck"}', values: 0+15x11 1x80}
      - {series: 'resolver_waiting{instance="stuck", cause="store"}', values: 0x90}
      - {series: 'resolver_seconds_since_progress{instance="waiting"}', values: 0+15x90}
      - {series: 'resolver_waiting{instance="waiting", cause="store"}', values: 1x90}
      - {series: 'resolver_waiting{instance="waiting", cause="kafka"}', values: 1x90}
      - {series: 'resolver_seconds_since_progress{instance="idle"}', values: 1x90}
    alert_rule_test:
      - {eval_time: 1m, alertname: ResolverStalled}
      - {eval_time: 20m, alertname: ResolverStalled}
      - eval_time: 2m
        alertname: ResolverStalled
        exp_alerts: &stalled
          - exp_labels: {severity: critical, instance: stuck}
            exp_annotations: {summary: "stuck is making no progress, and knows of no cause."}
      - {eval_time: 8m, alertname: ResolverStalled, exp_alerts: *stalled}

  - name: one worker restarts again and again, another once, and something else often
    interval: 5m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 1+1x4}
      - {series: 'resolver_assigned_partitions{instance="a"}', values: 2x4}
      - {series: 'process_start_time_seconds{instance="b"}', values: 1 2x3}
      - {series: 'resolver_assigned_partitions{instance="b"}', values: 2x4}
      - {series: 'process_start_time_seconds{instance="other"}', values: 1+1x4}
    alert_rule_test:
      - {eval_time: 10m, alertname: ResolverRestarting}
      - eval_time: 15m
        alertname: ResolverRestarting
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a has restarted 3 times in half an hour.}

  - name: a loss counts for an hour, whether a worker meets it later or before its first scrape
    interval: 1m
    input_series:
      - {series: 'resolver_skipped_messages_total{instance="old"}', values: 0x69 50x150}
      - {series: 'resolver_skipped_messages_total{instance="new"}', values: _x140 7x80}
      - {series: 'resolver_topic_resets_total{instance="old", topic="resolved"}', values: 0x69 1x150}
      - {series: 'resolver_topic_resets_total{instance="new", topic="source"}', values: _x140 1x80}
      - {series: 'resolver_findings_total{instance="old", code="internal-error"}', values: 0x69 1x150}
      - {series: 'resolver_findings_total{instance="new", code="internal-error"}', values: _x140 1x80}
      - {series: 'resolver_findings_total{instance="old", code="invalid-work"}', values: 0+9x220}
    alert_rule_test:
      - {eval_time: 65m, alertname: ResolverMessagesSkipped}
      - {eval_time: 65m, alertname: ResolverTopicReset}
      - {eval_time: 65m, alertname: ResolverInternalErrors}
      - eval_time: 71m
        alertname: ResolverMessagesSkipped
        exp_alerts:
          - exp_labels: {severity: critical, instance: old}
            exp_annotations: {summary: Kafka removed messages before old had read them.}
      - eval_time: 71m
        alertname: ResolverTopicReset
        exp_alerts:
          - exp_labels: {severity: critical, topic: resolved}
            exp_annotations: {summary: "The resolved topic or index was deleted and made again, or cut back."}
      - eval_time: 71m
        alertname: ResolverInternalErrors
        exp_alerts: &faults
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Works are being rejected because of a fault in the resolver.}
      - eval_time: 141m
        alertname: ResolverMessagesSkipped
        exp_alerts:
          - exp_labels: {severity: critical, instance: new}
            exp_annotations: {summary: Kafka removed messages before new had read them.}
      - eval_time: 141m
        alertname: ResolverTopicReset
        exp_alerts:
          - exp_labels: {severity: critical, topic: source}
            exp_annotations: {summary: "The source topic or index was deleted and made again, or cut back."}
      - {eval_time: 141m, alertname: ResolverInternalErrors, exp_alerts: *faults}
      - {eval_time: 210m, alertname: ResolverMessagesSkipped}
      - {eval_time: 210m, alertname: ResolverTopicReset}
      - {eval_time: 210m, alertname: ResolverInternalErrors}

  - name: only the families that have a change feed fall behind after three days
    interval: 1m
    input_series:
      - {series: 'resolver_authority_age_seconds{family="n"}', values: 260000x20}
      - {series: 'resolver_authority_age_seconds{family="sh"}', values: 170000x20}
      - {series: 'resolver_authority_age_seconds{family="mesh-descriptors"}', values: 600000x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: ResolverUpdatesBehind}
      - eval_time: 20m
        alertname: ResolverUpdatesBehind
        exp_alerts:
          - exp_labels: {severity: warning, family: "n"}
            exp_annotations: {summary: The n records have not been brought up to date for 3 days.}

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

  - name: an index worker catches up once, and then falls behind because its target is blocked
    interval: 1m
    input_series:
      - {series: 'resolver_lag_seconds{instance="a"}', values: 0+60x12 0x7 0+60x30}
      - {series: 'resolver_lag_seconds{instance="standby"}', values: 0x51}
      - {series: 'resolver_waiting{instance="a", cause="index"}', values: 0x20 1x30}
    alert_rule_test:
      - {eval_time: 17m, alertname: ResolverIndexWorkerBehind}
      - {eval_time: 24m, alertname: ResolverIndexUnavailable}
      - eval_time: 27m
        alertname: ResolverIndexUnavailable
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A worker cannot read from an index or write to one."}
      - eval_time: 41m
        alertname: ResolverIndexWorkerBehind
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A Work in the source index has waited 20m 0s."}

  - name: a bad load brings warnings and takes links away
    interval: 1m
    input_series:
      - {series: 'resolver_loads_total', values: 0x120 1x120}
      - {series: 'resolver_warnings_total', values: 0+10x120 1500+300x119}
      - {series: 'resolver_headings_total{standing="linked"}', values: 0+400x120 48040+40x119}
      - {series: 'resolver_headings_total{standing="checked"}', values: 0+600x120 72960+960x119}
    alert_rule_test:
      - {eval_time: 120m, alertname: ResolverWarningsJumped}
      - {eval_time: 120m, alertname: ResolverLinksJumped}
      - eval_time: 135m
        alertname: ResolverWarningsJumped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Since the store changed, far more headings get a warning."}
      - eval_time: 135m
        alertname: ResolverLinksJumped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Since the store changed, far more or far fewer headings are linked."}

  - name: a load links far more
    interval: 1m
    input_series:
      - {series: 'resolver_loads_total', values: 0x120 1x120}
      - {series: 'resolver_warnings_total', values: 0+10x240}
      - {series: 'resolver_headings_total{standing="linked"}', values: 0+400x120 48900+900x119}
      - {series: 'resolver_headings_total{standing="unidentified"}', values: 0+600x120 72100+100x119}
    alert_rule_test:
      - {eval_time: 135m, alertname: ResolverWarningsJumped}
      - eval_time: 135m
        alertname: ResolverLinksJumped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Since the store changed, far more or far fewer headings are linked."}

  - name: the same jumps with no load
    interval: 1m
    input_series:
      - {series: 'resolver_loads_total', values: 3x240}
      - {series: 'resolver_warnings_total', values: 0+10x120 1500+300x119}
      - {series: 'resolver_headings_total{standing="linked"}', values: 0+400x120 48040+40x119}
      - {series: 'resolver_headings_total{standing="checked"}', values: 0+600x120 72960+960x119}
    alert_rule_test:
      - {eval_time: 135m, alertname: ResolverWarningsJumped}
      - {eval_time: 135m, alertname: ResolverLinksJumped}

  - name: after a good load, the whole index is resolved again
    interval: 1m
    input_series:
      - {series: 'resolver_loads_total', values: 0x120 1x120}
      - {series: 'resolver_warnings_total', values: 0+10x120 2200+1000x119}
      - {series: 'resolver_headings_total{standing="linked"}', values: 0+400x120 88000+40000x119}
      - {series: 'resolver_headings_total{standing="checked"}', values: 0+600x120 132000+60000x119}
    alert_rule_test:
      - {eval_time: 135m, alertname: ResolverWarningsJumped}
      - {eval_time: 135m, alertname: ResolverLinksJumped}

  - name: a few bad headings in a quiet hour after a load
    interval: 1m
    input_series:
      - {series: 'resolver_loads_total', values: 0x120 1x120}
      - {series: 'resolver_warnings_total', values: 0x120 5+5x119}
      - {series: 'resolver_headings_total{standing="linked"}', values: 0+5x120 600x119}
      - {series: 'resolver_headings_total{standing="checked"}', values: 0+5x120 610+10x119}
    alert_rule_test:
      - {eval_time: 135m, alertname: ResolverWarningsJumped}
      - {eval_time: 135m, alertname: ResolverLinksJumped}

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

  - name: a refused load is reported once for all the workers, until one goes in
    interval: 1m
    input_series:
      - {series: 'resolver_authority_refused{instance="a", family="sh"}', values: 0x4 1x9 0x9}
      - {series: 'resolver_authority_refused{instance="b", family="sh"}', values: 0x4 1x9 0x9}
      - {series: 'resolver_authority_refused{instance="a", family="n"}', values: 0x24}
    alert_rule_test:
      - {eval_time: 4m, alertname: ResolverLoadRefused}
      - {eval_time: 16m, alertname: ResolverLoadRefused}
      - eval_time: 5m
        alertname: ResolverLoadRefused
        exp_alerts:
          - exp_labels: {severity: warning, family: sh}
            exp_annotations: {summary: "A load of the sh records was refused, because it would change too many."}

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
            exp_annotations: {summary: The sh records were last loaded or updated over 45 days ago.}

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
