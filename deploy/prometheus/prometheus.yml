# Scrapes one daemon at its default address. List every daemon under targets.
# The dashboard and the alert rules expect the job's name to be "dispatcher".
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: dispatcher
    static_configs:
      - targets: ["127.0.0.1:8080"]
