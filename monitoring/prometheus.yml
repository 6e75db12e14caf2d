# For a worker on this machine that was started with `--listen 9464`. List every worker.
# The alerts expect a job whose name begins with "bidcredit", and one such job for each engine.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: bidcredit
    static_configs:
      - targets: ["127.0.0.1:9464"]
