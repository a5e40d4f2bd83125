apiVersion: 1
providers:
  - name: resolver
    type: file
    options: {path: /etc/grafana/dashboards}
