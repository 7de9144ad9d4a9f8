-- The database's image runs this as its superuser, once, when the volume is new.
-- After that nothing needs the superuser but an upgrade of TimescaleDB.
\getenv server_password HEADRACE_DATABASE_PASSWORD
\getenv grafana_password HEADRACE_GRAFANA_DATABASE_PASSWORD
SET log_min_error_statement = panic;  -- a statement that failed would be logged with its password

CREATE ROLE headrace LOGIN PASSWORD :'server_password';
CREATE DATABASE headrace OWNER headrace;
REVOKE ALL ON DATABASE headrace FROM PUBLIC;

-- The server may not make or change roles. `headrace grafana role` then lets this one read.
CREATE ROLE headrace_grafana LOGIN PASSWORD :'grafana_password';
ALTER ROLE headrace_grafana SET default_transaction_read_only = on;
ALTER ROLE headrace_grafana SET statement_timeout = '30s';
ALTER ROLE headrace_grafana SET jit = off;

\connect headrace
CREATE EXTENSION IF NOT EXISTS timescaledb;
