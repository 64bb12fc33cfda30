# Two replicas to try things on. They have no TLS, so every port is published on loopback only.
#   POSTGRES_PASSWORD=… GRAFANA_PASSWORD=… docker compose -f deploy/compose.yaml up --build
name: lookleap

x-replica: &replica
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment:
    LOOKLEAP_DB: postgresql://lookleap@postgres/lookleap
    LOOKLEAP_HTTP_HOST: replica-1 replica-2
    LOOKLEAP_INSECURE: "true"
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password}
  depends_on:
    postgres: { condition: service_healthy }
  mem_limit: 4g
  read_only: true
  restart: unless-stopped

services:
  replica-1:
    <<: *replica
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8050:8050"]

  replica-2:
    <<: *replica
    ports: ["127.0.0.1:50052:50051", "127.0.0.1:8051:8050"]

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: lookleap
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, lookleap]
      interval: 2s
      retries: 30
    volumes: ["journal:/var/lib/postgresql/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/lookleap.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/lookleap.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/lookleap.json:ro
    restart: unless-stopped

volumes:
  journal:
