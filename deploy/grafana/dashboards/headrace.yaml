# Written by `headrace grafana export`, which replaces any change made here.
apiVersion: 1
providers:
- name: Headrace
  type: file
  folder: Headrace
  options:
    path: /etc/grafana/provisioning/dashboards/headrace
