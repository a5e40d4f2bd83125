"""Metrics, logs, the cataloguers' report and the findings behind the dashboard."""
