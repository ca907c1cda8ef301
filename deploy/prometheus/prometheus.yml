# For Compose and for Kubernetes, where the four processes have the same names.
global:
  scrape_interval: 1s
  evaluation_interval: 1s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: aoilab
    static_configs:
      - targets: ["orchestrator:9400", "sender:9400", "proxy:9400", "receiver:9400"]
    # Each process labels its own series with its role. This gives `up` that label too.
    honor_labels: true
    relabel_configs:
      - source_labels: [__address__]
        regex: "([^:]+):.*"
        target_label: role
