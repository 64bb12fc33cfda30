apiVersion: 1
providers:
  - { name: lookleap, type: file, options: { path: /etc/grafana/dashboards } }
