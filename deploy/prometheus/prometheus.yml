global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # By DNS, so that every copy is found after `docker compose up --scale worker=3`.
  - job_name: resolver-worker
    dns_sd_configs:
      - {names: [worker], type: A, port: 8000, refresh_interval: 15s}
