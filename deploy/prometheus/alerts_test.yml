# Run with: promtool test rules alerts_test.yml
# Each alert is checked once while it must be quiet and once when it must fire.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a daemon that stops answering
    interval: 1m
    input_series:
      - {series: 'up{instance="bad", job="dispatcher"}', values: 1 1 0x20}
      - {series: 'up{instance="good", job="dispatcher"}', values: 1x20}
    alert_rule_test:
      - {alertname: DispatcherDown, eval_time: 2m}
      - alertname: DispatcherDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, job: dispatcher}
            exp_annotations:
              summary: "Daemon bad does not answer."
              runbook: docs/monitoring.md#dispatcherdown

  - name: a job that loses its last target
    interval: 1m
    input_series:
      - {series: 'up{instance="bad", job="dispatcher"}', values: 1 1 stale}
    alert_rule_test:
      - {alertname: DispatcherAbsent, eval_time: 1m}
      - alertname: DispatcherAbsent
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: dispatcher}
            exp_annotations:
              summary: "Prometheus has no daemon to scrape."
              runbook: docs/monitoring.md#dispatcherabsent

  - name: runs that cannot be read, and runs that do not load
    interval: 1m
    input_series:
      - {series: 'dispatcher_runs_unreadable{instance="bad"}', values: 0 0 2x20}
      - {series: 'dispatcher_runs_unreadable{instance="slow"}', values: 0x20}
      - {series: 'dispatcher_ready{instance="bad"}', values: 1 1 0x20}
      - {series: 'dispatcher_ready{instance="slow"}', values: 1 1 0x20}
      - {series: 'dispatcher_journal_up{instance="bad"}', values: 1x20}
      - {series: 'dispatcher_journal_up{instance="slow"}', values: 1x20}
    alert_rule_test:
      - {alertname: DispatcherRunsUnreadable, eval_time: 2m}
      - {alertname: DispatcherNotReady, eval_time: 2m}
      - alertname: DispatcherRunsUnreadable
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations:
              summary: "Runs that stand still because bad cannot read them: 2."
              runbook: docs/monitoring.md#dispatcherrunsunreadable
      - alertname: DispatcherNotReady
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: slow}
            exp_annotations:
              summary: "Daemon slow is still loading its runs."
              runbook: docs/monitoring.md#dispatchernotready

  - name: a journal that cannot be written
    interval: 1m
    input_series:
      - {series: 'dispatcher_journal_up{instance="bad"}', values: 1 1 0x20}
      - {series: 'dispatcher_journal_up{instance="good"}', values: 1x20}
    alert_rule_test:
      - {alertname: DispatcherJournalDown, eval_time: 2m}
      - alertname: DispatcherJournalDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations:
              summary: "Daemon bad cannot write its journal, so it sends no orders."
              runbook: docs/monitoring.md#dispatcherjournaldown

  - name: repeated failed writes, but not a single one
    interval: 1m
    input_series:
      - {series: 'dispatcher_journal_errors_total{instance="bad"}', values: 0+2x20}
      - {series: 'dispatcher_journal_errors_total{instance="good"}', values: 0 0 1x20}
    alert_rule_test:
      - {alertname: DispatcherJournalErrors, eval_time: 1m}
      - alertname: DispatcherJournalErrors
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "Journal writes keep failing on bad."
              runbook: docs/monitoring.md#dispatcherjournalerrors

  - name: one write in ten is slow
    interval: 1m
    input_series:
      - {series: 'dispatcher_journal_append_seconds_bucket{instance="bad", le="0.01"}', values: 0+90x20}
      - {series: 'dispatcher_journal_append_seconds_bucket{instance="bad", le="0.1"}', values: 0+100x20}
      - {series: 'dispatcher_journal_append_seconds_bucket{instance="bad", le="+Inf"}', values: 0+100x20}
      - {series: 'dispatcher_journal_append_seconds_bucket{instance="good", le="0.01"}', values: 0+100x20}
      - {series: 'dispatcher_journal_append_seconds_bucket{instance="good", le="0.1"}', values: 0+100x20}
      - {series: 'dispatcher_journal_append_seconds_bucket{instance="good", le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: DispatcherJournalSlow, eval_time: 4m}
      - alertname: DispatcherJournalSlow
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "Journal writes on bad take over 50 ms at the 99th percentile."
              runbook: docs/monitoring.md#dispatcherjournalslow

  - name: steady fencing, but not one takeover
    interval: 1m
    input_series:
      - {series: 'dispatcher_fenced_total{instance="bad"}', values: 0+1x20}
      - {series: 'dispatcher_fenced_total{instance="good"}', values: 0 0 0 0 40x20}
    alert_rule_test:
      - {alertname: DispatcherOwnershipUnstable, eval_time: 4m}
      - alertname: DispatcherOwnershipUnstable
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "Daemon bad keeps writing to runs that another has taken over."
              runbook: docs/monitoring.md#dispatcherownershipunstable

  - name: one firing in ten is late
    interval: 1m
    input_series:
      - {series: 'dispatcher_firing_lateness_seconds_bucket{instance="bad", le="0.01"}', values: 0+90x20}
      - {series: 'dispatcher_firing_lateness_seconds_bucket{instance="bad", le="0.5"}', values: 0+100x20}
      - {series: 'dispatcher_firing_lateness_seconds_bucket{instance="bad", le="+Inf"}', values: 0+100x20}
      - {series: 'dispatcher_firing_lateness_seconds_bucket{instance="good", le="0.01"}', values: 0+100x20}
      - {series: 'dispatcher_firing_lateness_seconds_bucket{instance="good", le="0.5"}', values: 0+100x20}
      - {series: 'dispatcher_firing_lateness_seconds_bucket{instance="good", le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: DispatcherFiringsLate, eval_time: 4m}
      - alertname: DispatcherFiringsLate
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "Orders leave bad over 100 ms late at the 99th percentile."
              runbook: docs/monitoring.md#dispatcherfiringslate

  - name: one decision in ten is slow
    interval: 1m
    input_series:
      - {series: 'dispatcher_decision_latency_seconds_bucket{instance="bad", le="0.01"}', values: 0+90x20}
      - {series: 'dispatcher_decision_latency_seconds_bucket{instance="bad", le="0.5"}', values: 0+100x20}
      - {series: 'dispatcher_decision_latency_seconds_bucket{instance="bad", le="+Inf"}', values: 0+100x20}
      - {series: 'dispatcher_decision_latency_seconds_bucket{instance="good", le="0.01"}', values: 0+100x20}
      - {series: 'dispatcher_decision_latency_seconds_bucket{instance="good", le="0.5"}', values: 0+100x20}
      - {series: 'dispatcher_decision_latency_seconds_bucket{instance="good", le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: DispatcherDecisionsSlow, eval_time: 4m}
      - alertname: DispatcherDecisionsSlow
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations:
              summary: "Decisions on bad take over 100 ms at the 99th percentile."
              runbook: docs/monitoring.md#dispatcherdecisionsslow

  - name: violations are added up over daemons
    interval: 1m
    input_series:
      - {series: 'dispatcher_runs_violated{instance="bad"}', values: 0 0 2x20}
      - {series: 'dispatcher_runs_violated{instance="good"}', values: 0 0 1x20}
    alert_rule_test:
      - {alertname: DispatcherRunsViolated, eval_time: 2m}
      - alertname: DispatcherRunsViolated
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Runs that can no longer keep their plans: 3."
              runbook: docs/monitoring.md#dispatcherrunsviolated

  - name: violated runs are not counted twice
    interval: 1m
    input_series:
      - {series: 'dispatcher_runs_at_risk{instance="bad"}', values: 1x6 4x20}
      - {series: 'dispatcher_runs_violated{instance="bad"}', values: 1x30}
    alert_rule_test:
      - {alertname: DispatcherRunsAtRisk, eval_time: 6m}
      - alertname: DispatcherRunsAtRisk
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations:
              summary: "Runs that are close to a deadline: 3."
              runbook: docs/monitoring.md#dispatcherrunsatrisk

  - name: a flood of refusals, but not a trickle
    interval: 1m
    input_series:
      - {series: 'dispatcher_refusals_total{instance="bad", reason="invalid"}', values: 0+120x20}
      - {series: 'dispatcher_refusals_total{instance="good", reason="invalid"}', values: 0+5x20}
    alert_rule_test:
      - {alertname: DispatcherRefusing, eval_time: 4m}
      - alertname: DispatcherRefusing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, reason: invalid}
            exp_annotations:
              summary: "Daemon bad refuses over one request a second (invalid)."
              runbook: docs/monitoring.md#dispatcherrefusing
