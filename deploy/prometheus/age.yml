# For `aoilab age --metrics-port 9401` and `aoilab relay --metrics-port 9402` on this host.
global:
  scrape_interval: 1s
  evaluation_interval: 1s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: aoilab-age
    static_configs:
      - targets: ["127.0.0.1:9401", "127.0.0.1:9402"]
