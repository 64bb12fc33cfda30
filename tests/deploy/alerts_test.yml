# For promtool. The replica "ill" has every trouble from the start, and "well" has none
# that lasts.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 15s

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="lookleap", instance="ill"}', values: 0x30 }
      - { series: 'up{job="lookleap", instance="well"}', values: 1x30 }
      - { series: 'lookleap_errors_total{instance="ill", code="DATA_LOSS"}', values: 0x17 1x12 }
      - { series: 'lookleap_errors_total{instance="well", code="DATA_LOSS"}', values: 0x30 }
      - { series: 'lookleap_errors_total{instance="ill", code="UNAVAILABLE"}', values: 0+5x30 }
      - { series: 'lookleap_errors_total{instance="well", code="UNAVAILABLE"}', values: 0x17 1x12 }
      - { series: 'lookleap_errors_total{instance="well", code="NOT_FOUND"}', values: 0+5x30 }
      - { series: 'lookleap_commit_duration_seconds_bucket{instance="ill", le="0.1"}', values: 0+9x30 }
      - { series: 'lookleap_commit_duration_seconds_bucket{instance="ill", le="1"}', values: 0+10x30 }
      - { series: 'lookleap_commit_duration_seconds_bucket{instance="ill", le="+Inf"}', values: 0+10x30 }
      - { series: 'lookleap_commit_duration_seconds_bucket{instance="well", le="0.1"}', values: 0+10x30 }
      - { series: 'lookleap_commit_duration_seconds_bucket{instance="well", le="+Inf"}', values: 0+10x30 }
      - { series: 'lookleap_sessions_rebuilt_total{instance="ill"}', values: 0+600x30 }
      - { series: 'lookleap_sessions_rebuilt_total{instance="well"}', values: 0+6x30 }
      - { series: 'lookleap_journal_healthy{instance="ill"}', values: 0x30 }
      - { series: 'lookleap_journal_healthy{instance="well"}', values: 1x19 0 1x9 }
      - { series: 'lookleap_commit_age_seconds{instance="ill"}', values: 0+60x30 }
      - { series: 'lookleap_commit_age_seconds{instance="well"}', values: 0.01x19 6 0x9 }
      - { series: 'lookleap_deadlines_expired_total{instance="ill"}', values: 0+1x30 }
      - { series: 'lookleap_deadlines_expired_total{instance="well"}', values: 0x18 9x11 }
      - { series: 'lookleap_rebuilds_waiting{instance="ill"}', values: 5x30 }
      - { series: 'lookleap_rebuilds_waiting{instance="well"}', values: 0x18 110 20 0x9 }
    promql_expr_test:
      - eval_time: 0m
        expr: ALERTS{alertstate="firing"}
        exp_samples: []
      - eval_time: 20m
        expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        exp_samples:
          - { labels: '{alertname="LookleapReplicaDown", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapDataLoss", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapCallsFail", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapSlowCommits", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapCacheTooSmall", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapJournalUnhealthy", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapCommitStalled", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapDeadlinesExpire", instance="ill"}', value: 1 }
          - { labels: '{alertname="LookleapRebuildsWaiting", instance="ill"}', value: 1 }

  # A stall of three minutes, in which each commit is given up after a while and nothing else moves.
  - interval: 15s
    input_series:
      - { series: lookleap_journal_healthy, values: 1x3 0x11 1x12 }
      - { series: lookleap_commit_age_seconds, values: 0x3 4 19 0 9 0 14 2 17 0 8 0 13 0x12 }
    promql_expr_test:
      - eval_time: 3m
        expr: count by (alertname) (ALERTS{alertstate="firing"})
        exp_samples:
          - { labels: '{alertname="LookleapJournalUnhealthy"}', value: 1 }
          - { labels: '{alertname="LookleapCommitStalled"}', value: 1 }
      - eval_time: 6m
        expr: ALERTS
        exp_samples: []
