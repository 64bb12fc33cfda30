# For promtool. The replica "ill" has every trouble from the start, and "well" has none.
rule_files: [../../deploy/prometheus/alerts.yml]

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
    promql_expr_test:
      - eval_time: 1m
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
