apiVersion: 1
providers:
  - name: aoilab
    type: file
    options: {path: /etc/grafana/dashboards}
