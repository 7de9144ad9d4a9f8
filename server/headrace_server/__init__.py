"""The server: ingest, store, alarms, notifications, HTTP API and control room."""
