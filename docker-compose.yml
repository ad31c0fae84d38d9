# Windwarden on the simulated farm. Follow it with:
#   docker compose exec worker windwarden alerts
x-windwarden: &windwarden
  build:
    context: .
    dockerfile: deploy/Dockerfile
  environment:
    WINDWARDEN_KAFKA: kafka:19092
    WINDWARDEN_REDIS: redis://redis:6379
    WINDWARDEN_METRICS_HOST: 0.0.0.0
  volumes:
    - demo:/data

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports:
      - 127.0.0.1:9092:9092
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 20s
      retries: 12

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    ports:
      - 127.0.0.1:6379:6379
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

  # Simulates the farm and trains its model, once.
  prepare:
    <<: *windwarden
    entrypoint: [sh, -c, test -f /data/report.html || windwarden demo --out /data]

  worker:
    <<: *windwarden
    restart: unless-stopped
    command: [run, --model, /data/model]
    stop_grace_period: 40s
    ports:
      - 127.0.0.1:9464:9464
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}
      prepare: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
      interval: 10s
      retries: 12

  # Replays the simulated half year, a day in two seconds.
  feed:
    <<: *windwarden
    entrypoint:
      - sh
      - -c
      - >-
        windwarden event import simulated-events.csv --farm farm.toml &&
        windwarden publish simulated-records.csv --farm farm.toml --since 2024-01-01 --speed 43200
    depends_on:
      worker: {condition: service_healthy}

  dashboard:
    <<: *windwarden
    restart: unless-stopped
    # Inside a container it cannot bind to loopback, and so needs a token: docker compose exec dashboard cat token
    # Named accounts work beside it: docker compose exec dashboard windwarden user add NAME
    entrypoint:
      - sh
      - -c
      - >-
        test -s token || python -c "import secrets; print(secrets.token_urlsafe())" > token;
        WINDWARDEN_DASHBOARD_TOKEN_FILE=token exec windwarden dashboard --host 0.0.0.0
    ports:
      - 127.0.0.1:8050:8050
    depends_on:
      worker: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/')"]
      interval: 10s

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      retries: 6

volumes:
  demo:
  kafka:
  prometheus:
  redis:
