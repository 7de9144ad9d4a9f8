# Written by `headrace grafana export`, which replaces any change made here.
apiVersion: 1
datasources:
- uid: headrace
  name: Headrace
  type: grafana-postgresql-datasource
  access: proxy
  url: database:5432
  user: headrace_grafana
  jsonData:
    database: headrace
    sslmode: disable
    postgresVersion: 1400
    timescaledb: false
    timeInterval: 10s
    maxOpenConns: 8
    maxIdleConns: 2
    maxIdleConnsAuto: false
  secureJsonData:
    password: $HEADRACE_GRAFANA_DATABASE_PASSWORD
