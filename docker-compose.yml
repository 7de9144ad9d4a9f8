# Run `headrace compose prepare` first: it writes .env and private/. See docs/operating.md.
# Until then the passwords are empty and the certificates missing, and the services do not start.

x-lasting: &lasting
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local} # it rotates, so logs cannot fill the disk

x-headrace: &headrace
  image: headrace:local # built by `server`
  init: true
  cap_drop: [ALL]

x-database-url: &database-url
  HEADRACE_DATABASE_URL: postgresql://headrace:${HEADRACE_DATABASE_PASSWORD:-}@database/headrace

x-checks: &checks
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 2m

x-plant: &plant
  <<: [*headrace, *lasting]
  profiles: [simulated]
  depends_on:
    simulated-plants: {condition: service_completed_successfully}
  volumes: ["simulated:/simulated:ro"]
  environment:
    HEADRACE_SIMULATE_HOST: 0.0.0.0
  healthcheck:
    <<: *checks
    test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5020))"]

x-edge: &edge
  <<: *plant
  volumes: ["simulated:/simulated"]
  environment:
    HEADRACE_DATA_DIR: /simulated/spools

services:
  database:
    <<: *lasting
    image: timescale/timescaledb:2.28.3-pg17
    environment:
      POSTGRES_PASSWORD: ${HEADRACE_DATABASE_ADMIN_PASSWORD:-} # the superuser's, given to no other
      HEADRACE_DATABASE_PASSWORD: ${HEADRACE_DATABASE_PASSWORD:-}
      HEADRACE_GRAFANA_DATABASE_PASSWORD: ${HEADRACE_GRAFANA_DATABASE_PASSWORD:-}
      TIMESCALEDB_TELEMETRY: "off"
      TS_TUNE_MAX_CONNS: "100"
    volumes:
      - database:/var/lib/postgresql/data
      # One file, so that the image's own scripts stay beside it, and run first.
      - ./deploy/database/roles.sql:/docker-entrypoint-initdb.d/100_roles.sql:ro
    shm_size: 256mb
    stop_grace_period: 2m
    healthcheck:
      <<: *checks
      # Over TCP, which does not answer while the first start is still setting the database up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, headrace]

  server:
    <<: [*headrace, *lasting]
    build: .
    command: [server]
    environment:
      <<: *database-url
      HEADRACE_BROKER: mqtts://headrace.server:${HEADRACE_BROKER_PASSWORD:-}@broker:8883
      HEADRACE_BROKER_CA: /authority/ca.pem
      HEADRACE_BROKER_FILES: /logins
      HEADRACE_EDGE_BROKER: mqtts://${HEADRACE_PUBLIC_HOST:-127.0.0.1}:${HEADRACE_MQTTS_PORT:-8883}
      HEADRACE_HOST: 0.0.0.0
      HEADRACE_PROXIES: "*" # its port is not published, so requests come only through `proxy`
    volumes:
      - logins:/logins
      - {type: bind, source: ./private/authority, target: /authority, read_only: true}
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')

  broker:
    <<: *lasting
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    cap_drop: [ALL]
    working_dir: /mosquitto
    entrypoint: [sh, config/start.sh]
    environment:
      HEADRACE_BROKER_PASSWORD: ${HEADRACE_BROKER_PASSWORD:-}
    volumes:
      - {type: bind, source: ./deploy/broker, target: /mosquitto/config, read_only: true}
      - {type: bind, source: ./private/broker, target: /mosquitto/tls, read_only: true}
      - {type: bind, source: ./private/authority, target: /mosquitto/authority, read_only: true}
      - logins:/mosquitto/logins:ro
    ports: ["${HEADRACE_PUBLISH_ON:-127.0.0.1}:${HEADRACE_MQTTS_PORT:-8883}:8883"]
    ulimits:
      nofile: 65536 # one for each plant
    depends_on:
      server: {condition: service_started} # it writes the logins
    healthcheck:
      <<: *checks
      test:
        - CMD-SHELL
        - >-
          mosquitto_sub -h localhost -p 8883 --cafile authority/ca.pem
          -u headrace.server -P "$$HEADRACE_BROKER_PASSWORD" -t headrace/check -E

  proxy:
    <<: *lasting
    image: caddy:2.11.4-alpine
    user: "65534:65534"
    working_dir: /etc/caddy
    command: [caddy, run, --config, config/Caddyfile, --adapter, caddyfile]
    environment:
      XDG_CONFIG_HOME: /tmp
      XDG_DATA_HOME: /tmp
    volumes:
      - {type: bind, source: ./deploy/proxy, target: /etc/caddy/config, read_only: true}
      - {type: bind, source: ./private/proxy, target: /etc/caddy/tls, read_only: true}
    ports:
      - "${HEADRACE_PUBLISH_ON:-127.0.0.1}:${HEADRACE_HTTPS_PORT:-443}:8443"
      - "${HEADRACE_PUBLISH_ON:-127.0.0.1}:${HEADRACE_GRAFANA_PORT:-3000}:3443"
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/"]

  grafana-role:
    <<: *headrace
    command: [grafana, role]
    environment:
      <<: *database-url
    depends_on:
      server: {condition: service_started} # not healthy: Grafana must run to say that it is not
      database: {condition: service_healthy}

  grafana:
    <<: *lasting
    image: grafana/grafana:12.4.15
    cap_drop: [ALL]
    environment:
      HEADRACE_GRAFANA_DATABASE_PASSWORD: ${HEADRACE_GRAFANA_DATABASE_PASSWORD:-}
      GF_SECURITY_ADMIN_PASSWORD: ${HEADRACE_GRAFANA_ADMIN_PASSWORD:-}
      GF_SECURITY_SECRET_KEY: ${HEADRACE_GRAFANA_SECRET_KEY:-}
      GF_SECURITY_COOKIE_SECURE: "true"
      GF_SERVER_ROOT_URL: https://${HEADRACE_PUBLIC_HOST:-127.0.0.1}:${HEADRACE_GRAFANA_PORT:-3000}/
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/headrace/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - grafana:/var/lib/grafana
      - ./deploy/grafana/alerting:/etc/grafana/provisioning/alerting:ro
      - ./deploy/grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/datasources:/etc/grafana/provisioning/datasources:ro
    depends_on:
      grafana-role: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

  # Any command, on the files in private/files: docker compose run --rm headrace plant list
  headrace:
    <<: *headrace
    profiles: [commands]
    user: ${HEADRACE_OWNER:-10001}
    working_dir: /files
    command: [--help]
    environment:
      <<: *database-url
      HOME: /tmp
    volumes:
      - {type: bind, source: ./private/files, target: /files}
    depends_on:
      database: {condition: service_healthy}

  # Three simulated plants, each with its edge: docker compose --profile simulated up --detach
  simulated-plants:
    <<: *headrace
    profiles: [simulated]
    working_dir: /simulated
    entrypoint: [sh, /scripts/add-plants.sh, /examples]
    environment:
      <<: *database-url
      HEADRACE_EDGE_BROKER: mqtts://broker:8883
    volumes:
      - simulated:/simulated
      - ./deploy/simulated:/scripts:ro
      - ./examples/demo:/examples:ro
    depends_on:
      server: {condition: service_healthy} # by then it has recorded the authority for link files

  galkot-plant:
    <<: *plant
    command: [simulate, /simulated/galkot.toml, --fault, "rack_blocked,start=10min,end=40min"]
  galkot-edge:
    <<: *edge
    command: [edge, /simulated/galkot.toml]
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "headrace edge status galkot | grep -q 'server is answering'"]

  jhankre-plant:
    <<: *plant
    command: [simulate, /simulated/jhankre.toml]
  jhankre-edge:
    <<: *edge
    command: [edge, /simulated/jhankre.toml]
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "headrace edge status jhankre | grep -q 'server is answering'"]

  la-marea-plant:
    <<: *plant
    command: [simulate, /simulated/la-marea.toml]
  la-marea-edge:
    <<: *edge
    command: [edge, /simulated/la-marea.toml]
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "headrace edge status la-marea | grep -q 'server is answering'"]

volumes:
  database:
  grafana:
  logins:
  simulated:
