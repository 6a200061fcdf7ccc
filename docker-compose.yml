# docker compose up                         the service, a stream consumer and Redis
# docker compose --profile monitoring up    with Prometheus and Grafana too
# Tokens and other settings come from .env: see .env.example. Needs Compose 2.24 or later.
name: chaintree

x-chaintree: &chaintree
  build:
    context: .
    dockerfile: docker/Dockerfile
  env_file:
    - path: .env
      required: false
  depends_on:
    redis:
      condition: service_healthy
  restart: unless-stopped
  # To finish the requests in hand and write the last checkpoints.
  stop_grace_period: 30s
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 5
  start_period: 60s

# The weakest token that is set.
x-scrape-token: &scrape_token ${CHAINTREE_READ_TOKEN:-${CHAINTREE_TOKEN:-none}}

services:
  service:
    <<: *chaintree
    # --no-auth only lets it start with no token, which the port on 127.0.0.1 makes safe.
    # A token that is set is always required.
    command: [serve, --host, 0.0.0.0, --port, "8000", --no-auth]
    environment:
      CHAINTREE_REDIS_URL: ${CHAINTREE_REDIS_URL:-redis://redis:6379}
      CHAINTREE_WORKERS: ${CHAINTREE_WORKERS:-2}
      CHAINTREE_TOKEN: ${CHAINTREE_TOKEN:-}
      CHAINTREE_READ_TOKEN: ${CHAINTREE_READ_TOKEN:-}
    ports: ["127.0.0.1:${CHAINTREE_PORT:-8000}:8000"]
    networks: [default, storage]
    healthcheck:
      <<: *health
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open("http://127.0.0.1:8000/readyz")

  consumer:
    <<: *chaintree
    command: [consume]
    environment:
      CHAINTREE_REDIS_URL: ${CHAINTREE_REDIS_URL:-redis://redis:6379}
      CHAINTREE_HEARTBEAT_FILE: /tmp/heartbeat
    # The default network leads out, to a Redis of your own.
    networks: [default, storage]
    healthcheck:
      <<: *health
      test: [CMD-SHELL, 'find "$$CHAINTREE_HEARTBEAT_FILE" -mmin -1 | grep -q .']

  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
    volumes: ["redis-data:/data"]
    networks: [storage]
    restart: unless-stopped
    healthcheck:
      <<: *health
      # While it loads its data it answers too, but not with PONG.
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      start_period: 5m

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    environment:
      # Nothing reads it. Compose makes a container anew when its environment changes, but not when
      # a config's content does.
      SCRAPE_TOKEN: *scrape_token
    volumes:
      - ./docker/prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus
    configs:
      - source: scrape_token
        target: /run/secrets/chaintree_token
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    entrypoint: [sh, /start.sh, /run.sh]
    environment:
      GRAFANA_PASSWORD: ${GRAFANA_PASSWORD:-}
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/chaintree.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./docker/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./docker/grafana/dashboards:/etc/grafana/dashboards:ro
      - ./docker/grafana/start.sh:/start.sh:ro
      - grafana-data:/var/lib/grafana
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    depends_on: [prometheus]
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]

configs:
  scrape_token:
    content: *scrape_token

networks:
  # Redis has no password, so only what joins this network can reach it.
  storage:
    internal: true

volumes:
  redis-data:
  prometheus-data:
  grafana-data:
