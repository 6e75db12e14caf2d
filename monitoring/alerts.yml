# Prometheus alert rules for the workers. docs/how-to/runbook.md says what to do about each.
groups:
  - name: bidcredit
    rules:
      - alert: BidcreditNoWorker
        expr: absent(bidcredit_ready)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No worker answers, so nothing is being counted."
          runbook: docs/how-to/runbook.md#bidcreditnoworker

      - alert: BidcreditWorkerDown
        expr: up{job=~"bidcredit.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} does not answer."
          runbook: docs/how-to/runbook.md#bidcreditworkerdown

      - alert: BidcreditWorkerRestarting
        expr: changes(process_start_time_seconds{job=~"bidcredit.*"}[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} keeps starting again."
          runbook: docs/how-to/runbook.md#bidcreditworkerrestarting

      - alert: BidcreditWorkerNotReady
        expr: bidcredit_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The worker {{ $labels.instance }} is not ready."
          runbook: docs/how-to/runbook.md#bidcreditworkernotready

      - alert: BidcreditPartitionsUncounted
        expr: sum by (job) (bidcredit_partitions) < max by (job) (bidcredit_topic_partitions)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Some customers' events have no worker."
          runbook: docs/how-to/runbook.md#bidcreditpartitionsuncounted

      - alert: BidcreditStalled
        expr: |
          sum by (job, instance) (bidcredit_lag_records) > 0
          and sum by (job, instance) (increase(bidcredit_events_total[2m])) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The worker {{ $labels.instance }} has events waiting and counts none."
          runbook: docs/how-to/runbook.md#bidcreditstalled

      - alert: BidcreditLagging
        expr: sum by (job, instance) (bidcredit_lag_records) > 10000
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} is {{ $value }} records behind."
          runbook: docs/how-to/runbook.md#bidcreditlagging

      - alert: BidcreditOpenTransaction
        expr: bidcredit_held_partitions > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A producer's open transaction keeps events from being counted."
          runbook: docs/how-to/runbook.md#bidcreditopentransaction

      - alert: BidcreditRedisLostCommits
        # A new worker may count one before it is first scraped, which increase() would not see.
        expr: |
          increase(bidcredit_recoveries_total[15m]) > 0
          or (bidcredit_recoveries_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
        labels: {severity: warning}
        annotations:
          summary: "Redis has lost commits, which the workers count again."
          runbook: docs/how-to/runbook.md#bidcreditredislostcommits

      - alert: BidcreditRecoverySlow
        expr: bidcredit_recovering_partitions > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The worker {{ $labels.instance }} is still counting what Redis lost."
          runbook: docs/how-to/runbook.md#bidcreditrecoveryslow

      - alert: BidcreditHandover
        expr: |
          increase(bidcredit_handovers_total[15m]) > 0
          or (bidcredit_handovers_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
        labels: {severity: warning}
        annotations:
          summary: "The worker {{ $labels.instance }} could not write to Redis, and gave up its partitions."
          runbook: docs/how-to/runbook.md#bidcredithandover

      - alert: BidcreditSlowCommits
        expr: histogram_quantile(0.99, sum by (job, le) (rate(bidcredit_commit_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One commit in a hundred takes over a second."
          runbook: docs/how-to/runbook.md#bidcreditslowcommits

      - alert: BidcreditUnsafeSettings
        expr: max by (job) (bidcredit_unsafe_settings) > 0
        labels: {severity: critical}
        annotations:
          summary: "Kafka or Redis is set to delete data that the totals need."
          runbook: docs/how-to/runbook.md#bidcreditunsafesettings

      - alert: BidcreditWeakSettings
        expr: max by (job) (bidcredit_setting_warnings) > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "A setting of Kafka or Redis is weak, or hidden."
          runbook: docs/how-to/runbook.md#bidcreditweaksettings

      - alert: BidcreditUnpricedTerms
        expr: sum by (job) (bidcredit_unpriced_terms) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Some totals lack an input, so they are too low."
          runbook: docs/how-to/runbook.md#bidcreditunpricedterms

      - alert: BidcreditRateTableOverdue
        expr: max by (job) (bidcredit_rate_table_overdue) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The month has no support rates."
          runbook: docs/how-to/runbook.md#bidcreditratetableoverdue

      - alert: BidcreditFactsWaiting
        expr: sum by (job) (bidcredit_waiting_facts) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Some facts have long waited for another, such as their bid."
          runbook: docs/how-to/runbook.md#bidcreditfactswaiting

      - alert: BidcreditEventsRejected
        expr: sum by (job, code) (increase(bidcredit_rejections_total{code!="internal_error"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events were rejected as {{ $labels.code }}."
          runbook: docs/how-to/runbook.md#bidcrediteventsrejected

      - alert: BidcreditInternalError
        expr: sum by (job) (increase(bidcredit_rejections_total{code="internal_error"}[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "A fault in bidcredit has kept an event from being counted."
          runbook: docs/how-to/runbook.md#bidcreditinternalerror
