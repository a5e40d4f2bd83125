# The whole stack on one machine, with example data: docker compose -f deploy/compose.yaml up --build
# Nothing here asks for a password, so every port is published on loopback only.
name: resolver

x-resolver: &resolver
  build: ..
  read_only: true
  tmpfs: ["/data:uid=10001,gid=10001"]
  cap_drop: [ALL]

x-store: &store
  RESOLVER_STORE: http://elasticsearch:9200/authoritative-concepts

x-brokers: &brokers
  RESOLVER_BROKERS: kafka:9092

x-loaded: &loaded
  kafka: {condition: service_healthy}
  ingest: {condition: service_completed_successfully}

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_NUM_PARTITIONS: "4"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  elasticsearch:
    image: elasticsearch:8.19.4
    environment:
      discovery.type: single-node
      xpack.security.enabled: "false"
      cluster.routing.allocation.disk.threshold_enabled: "false"
      ES_JAVA_OPTS: -Xms1g -Xmx1g
    volumes: ["elasticsearch:/usr/share/elasticsearch/data"]
    healthcheck:
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:9200/_cluster/health?wait_for_status=yellow"]
      interval: 5s
      retries: 36

  ingest:
    <<: *resolver
    command: [ingest, /examples/authorities.csv]
    environment:
      <<: *store
      RESOLVER_MAX_CHANGE: "0.05"
    volumes: ["../examples:/examples:ro"]
    healthcheck: {disable: true}
    depends_on:
      elasticsearch: {condition: service_healthy}

  worker:
    <<: *resolver
    environment:
      <<: [*store, *brokers]
    restart: unless-stopped
    stop_grace_period: 45s
    depends_on: *loaded

  serve:
    <<: *resolver
    command: [serve]
    environment:
      <<: [*store, *brokers]
      RESOLVER_FINDINGS: http://elasticsearch:9200/resolver-findings
    ports: ["127.0.0.1:8000:8000"]
    restart: unless-stopped
    depends_on: *loaded

  # Stands in for the transformers. Each restart sends the example Works again, so the charts have a flow.
  example-works:
    <<: *resolver
    command: [replay, /examples/works.jsonl, --to-topic, works-source]
    environment:
      <<: *brokers
      RESOLVER_RATE: "0.5"
    volumes: ["../examples:/examples:ro"]
    healthcheck: {disable: true}
    restart: unless-stopped
    depends_on: *loaded

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.1
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/resolver.json
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  kafka:
  elasticsearch:
