"""Grafana's dashboards and alert rules, as code. They read the views of the schema `reporting`."""
