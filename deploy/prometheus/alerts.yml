# The runbook in docs/operations.md says what to do about each alert.
groups:
  - name: lookleap
    rules:
      - alert: LookleapReplicaDown
        expr: up{job="lookleap"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: A replica does not answer. Clients fail over to any other.

      - alert: LookleapJournalUnhealthy
        expr: lookleap_journal_healthy == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: The journal takes no writes, so this replica decides nothing and is not ready.

      # The age drops to 0 whenever a commit is given up, so the rule looks back a minute.
      - alert: LookleapCommitStalled
        expr: max_over_time(lookleap_commit_age_seconds[1m]) > 5
        for: 75s
        labels: { severity: critical }
        annotations:
          summary: Commits hang. Check the disk, and any synchronous standby.

      - alert: LookleapDataLoss
        expr: increase(lookleap_errors_total{code="DATA_LOSS"}[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: A rerun disagrees with the journal. The log names the session.

      - alert: LookleapCallsFail
        expr: rate(lookleap_errors_total{code=~"INTERNAL|UNAVAILABLE"}[5m]) > 0
        for: 6m
        labels: { severity: critical }
        annotations:
          summary: Calls keep failing. Check the database and its disk; the log has the cause.

      - alert: LookleapDeadlinesExpire
        expr: rate(lookleap_deadlines_expired_total[2m]) > 0
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: Callers keep running out of time before they get an answer.

      - alert: LookleapRebuildsWaiting
        expr: lookleap_rebuilds_waiting > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Sessions wait to be rebuilt from the journal, and their offers wait too.

      - alert: LookleapSlowCommits
        expr: histogram_quantile(0.99, rate(lookleap_commit_duration_seconds_bucket[5m])) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Commits are slow, and every decision waits for one.

      - alert: LookleapCacheTooSmall
        expr: rate(lookleap_sessions_rebuilt_total[5m]) > 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Sessions keep being rebuilt. Raise the cached_sessions or cached_arrivals limit.
