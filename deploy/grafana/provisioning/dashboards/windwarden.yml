apiVersion: 1
providers:
  - {name: windwarden, type: file, options: {path: /etc/grafana/dashboards}}
