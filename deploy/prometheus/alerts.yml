# Each runbook annotation names the entry to read, from the repository's root.
groups:
  - name: dispatcher
    rules:
      - alert: DispatcherDown
        expr: up{job="dispatcher"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Daemon {{ $labels.instance }} does not answer."
          runbook: docs/monitoring.md#dispatcherdown

      - alert: DispatcherAbsent
        expr: absent(up{job="dispatcher"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no daemon to scrape."
          runbook: docs/monitoring.md#dispatcherabsent

      - alert: DispatcherJournalDown
        expr: dispatcher_journal_up == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "Daemon {{ $labels.instance }} cannot write its journal, so it sends no orders."
          runbook: docs/monitoring.md#dispatcherjournaldown

      - alert: DispatcherRunsUnreadable
        expr: dispatcher_runs_unreadable > 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "Runs that stand still because {{ $labels.instance }} cannot read them: {{ $value }}."
          runbook: docs/monitoring.md#dispatcherrunsunreadable

      - alert: DispatcherNotReady
        expr: dispatcher_ready == 0 and dispatcher_journal_up == 1 and dispatcher_runs_unreadable == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Daemon {{ $labels.instance }} is still loading its runs."
          runbook: docs/monitoring.md#dispatchernotready

      - alert: DispatcherJournalErrors
        expr: increase(dispatcher_journal_errors_total[5m]) > 3
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Journal writes keep failing on {{ $labels.instance }}."
          runbook: docs/monitoring.md#dispatcherjournalerrors

      - alert: DispatcherJournalSlow
        expr: histogram_quantile(0.99, rate(dispatcher_journal_append_seconds_bucket[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Journal writes on {{ $labels.instance }} take over 50 ms at the 99th percentile."
          runbook: docs/monitoring.md#dispatcherjournalslow

      - alert: DispatcherOwnershipUnstable
        expr: increase(dispatcher_fenced_total[2m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Daemon {{ $labels.instance }} keeps writing to runs that another has taken over."
          runbook: docs/monitoring.md#dispatcherownershipunstable

      - alert: DispatcherFiringsLate
        expr: histogram_quantile(0.99, rate(dispatcher_firing_lateness_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Orders leave {{ $labels.instance }} over 100 ms late at the 99th percentile."
          runbook: docs/monitoring.md#dispatcherfiringslate

      - alert: DispatcherDecisionsSlow
        expr: histogram_quantile(0.99, rate(dispatcher_decision_latency_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Decisions on {{ $labels.instance }} take over 100 ms at the 99th percentile."
          runbook: docs/monitoring.md#dispatcherdecisionsslow

      - alert: DispatcherRunsViolated
        expr: sum(dispatcher_runs_violated) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Runs that can no longer keep their plans: {{ $value }}."
          runbook: docs/monitoring.md#dispatcherrunsviolated

      - alert: DispatcherRunsAtRisk
        expr: sum(dispatcher_runs_at_risk) - sum(dispatcher_runs_violated) > 0
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "Runs that are close to a deadline: {{ $value }}."
          runbook: docs/monitoring.md#dispatcherrunsatrisk

      - alert: DispatcherRefusing
        expr: sum by (instance, reason) (rate(dispatcher_refusals_total[5m])) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Daemon {{ $labels.instance }} refuses over one request a second ({{ $labels.reason }})."
          runbook: docs/monitoring.md#dispatcherrefusing
