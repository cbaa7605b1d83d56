# The demo on real PostgreSQL, MongoDB and Neo4j:
#   deploy/generate-secrets.sh && docker compose up
# With traces, at http://127.0.0.1:16686:
#   OTEL_EXPORTER_OTLP_ENDPOINT=http://collector:4318 docker compose --profile tracing up
# With a Trino cluster as the merge engine:
#   TRIVIUM_MERGE_ENGINE=trino docker compose --profile trino up
name: trivium

x-trivium: &trivium
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  stop_grace_period: 30s

x-adapter: &adapter
  <<: *trivium
  environment:
    OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT:-}
    TRIVIUM_HOST: 0.0.0.0
    TRIVIUM_TOKEN: ${TRIVIUM_ADAPTER_TOKEN:?run deploy/generate-secrets.sh}
  healthcheck:
    test: [CMD, node, -e, "net.connect(50051, '127.0.0.1', () => process.exit())"]
    interval: 5s
    retries: 24

# It asks for no password, and whoever can query it can redeem its tickets, so it publishes no port.
x-trino: &trino
  image: trinodb/trino:434
  profiles: [trino]
  user: trino
  restart: unless-stopped
  # Each takes 80% of what it is allowed for its heap.
  mem_limit: ${TRINO_MEMORY:-4g}
  environment:
    TRINO_GATEWAY_PASSWORD: ${TRINO_GATEWAY_PASSWORD:-}

x-healthy: &healthy
  condition: service_healthy

services:
  gateway:
    <<: *trivium
    command: [gateway, --demo]
    environment:
      OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT:-}
      TRIVIUM_HOST: 0.0.0.0
      TRIVIUM_PG_PORT: '20592'
      TRIVIUM_SOCKET: none
      TRIVIUM_DATA_DIR: /var/lib/trivium
      TRIVIUM_ADMIN_PASSWORD: ${TRIVIUM_ADMIN_PASSWORD:?run deploy/generate-secrets.sh}
      # For `docker compose exec gateway trivium query`.
      TRIVIUM_PASSWORD: ${TRIVIUM_ADMIN_PASSWORD}
      TRIVIUM_SECRET_KEY: ${TRIVIUM_SECRET_KEY:?run deploy/generate-secrets.sh}
      TRIVIUM_ADAPTERS: postgres=adapter-postgres:50051,mysql=adapter-mysql:50051,trino=adapter-trino:50051,mongodb=adapter-mongodb:50051,neo4j=adapter-neo4j:50051
      TRIVIUM_ADAPTER_TOKEN: ${TRIVIUM_ADAPTER_TOKEN}
      TRIVIUM_MERGE_ENGINE: ${TRIVIUM_MERGE_ENGINE:-}
      TRIVIUM_CATALOG_URL: postgres://trivium:${POSTGRES_PASSWORD}@postgres:5432/catalog
      TRIVIUM_STORE_URL: postgres://trivium:${POSTGRES_PASSWORD}@postgres:5432/store
      TRIVIUM_DEMO_POSTGRES_URL: postgres://trivium:${POSTGRES_PASSWORD}@postgres:5432/shop
      TRIVIUM_DEMO_MONGODB_URL: mongodb://trivium:${MONGODB_PASSWORD}@mongodb:27017/feedback?authSource=admin
      TRIVIUM_DEMO_NEO4J_URL: bolt://neo4j:${NEO4J_PASSWORD}@neo4j:7687
    ports:
      - 127.0.0.1:20590:20590
      - 127.0.0.1:20591:20591
      - 127.0.0.1:20592:20592
    volumes:
      - gateway:/var/lib/trivium
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:20591/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 5s
      retries: 24
    depends_on:
      adapter-postgres: *healthy
      adapter-mysql: *healthy
      adapter-trino: *healthy
      adapter-mongodb: *healthy
      adapter-neo4j: *healthy
      postgres: *healthy
      mongodb: *healthy
      neo4j: *healthy

  adapter-postgres:
    <<: *adapter
    command: [adapter, postgres]

  adapter-mysql:
    <<: *adapter
    command: [adapter, mysql]

  adapter-trino:
    <<: *adapter
    command: [adapter, trino]

  adapter-mongodb:
    <<: *adapter
    command: [adapter, mongodb]

  adapter-neo4j:
    <<: *adapter
    command: [adapter, neo4j]

  postgres:
    image: postgres:18
    user: postgres
    restart: unless-stopped
    # Room for the pools of the catalog, the store and the shop. Two-phase commit is off by default.
    command: [postgres, -c, max_connections=300, -c, max_prepared_transactions=300]
    # Parallel joins outgrow Docker's 64 MB.
    shm_size: 1gb
    environment:
      POSTGRES_USER: trivium
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/generate-secrets.sh}
    volumes:
      - postgres:/var/lib/postgresql
      - ./deploy/postgres:/docker-entrypoint-initdb.d:ro
    healthcheck:
      # Over TCP, which the server does not offer until its first set-up is done.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, trivium]
      interval: 5s
      retries: 24

  mongodb:
    # MongoDB 8's allocator crashes on Linux 6.19 to 7.0.13, where later images refuse to start (SERVER-121912).
    # This one starts, and GLIBC_TUNABLES below turns off the per-CPU caches that crash.
    image: ${MONGODB_IMAGE:-mongo:8.0.20}
    user: mongodb
    restart: unless-stopped
    # Transactions need a replica set, and a replica set with passwords needs a key file, even with one member.
    entrypoint:
      - sh
      - -c
      - >-
        (umask 077 && head -c 48 /dev/urandom | base64 >/tmp/key) &&
        exec docker-entrypoint.sh mongod --replSet trivium --keyFile /tmp/key --bind_ip_all
    environment:
      GLIBC_TUNABLES: glibc.pthread.rseq=1
      MONGO_INITDB_ROOT_USERNAME: trivium
      MONGO_INITDB_ROOT_PASSWORD: ${MONGODB_PASSWORD:?run deploy/generate-secrets.sh}
    volumes:
      - mongodb:/data/db
    healthcheck:
      # The first check also forms the replica set.
      test:
        - CMD-SHELL
        - >-
          mongosh --quiet --host mongodb -u trivium -p "$$MONGO_INITDB_ROOT_PASSWORD" --eval "
          try { rs.status() } catch { rs.initiate({ _id: 'trivium', members: [{ _id: 0, host: 'mongodb:27017' }] }) }
          quit(db.hello().isWritablePrimary ? 0 : 1)"
      interval: 5s
      retries: 24

  neo4j:
    image: neo4j:5.26
    user: neo4j
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?run deploy/generate-secrets.sh}
    volumes:
      - neo4j:/data
    healthcheck:
      test: [CMD-SHELL, 'cypher-shell -u neo4j -p "$${NEO4J_AUTH#neo4j/}" "RETURN 1"']
      interval: 10s
      timeout: 20s
      retries: 24

  trino:
    <<: *trino
    volumes:
      - ./deploy/trino/coordinator.properties:/etc/trino/config.properties:ro
      - ./deploy/trino/gateway.properties:/etc/trino/catalog/gateway.properties:ro

  trino-worker:
    <<: *trino
    deploy:
      replicas: 2
    volumes:
      - ./deploy/trino/worker.properties:/etc/trino/config.properties:ro
      - ./deploy/trino/gateway.properties:/etc/trino/catalog/gateway.properties:ro

  trino-set-up:
    <<: *trivium
    profiles: [trino]
    restart: on-failure
    entrypoint: [sh, /set-up.sh]
    environment:
      TRIVIUM_HOST: gateway
      TRIVIUM_PASSWORD: ${TRIVIUM_ADMIN_PASSWORD}
      TRINO_GATEWAY_PASSWORD: ${TRINO_GATEWAY_PASSWORD:-}
    volumes:
      - ./deploy/trino/set-up.sh:/set-up.sh:ro
    depends_on:
      gateway: *healthy

  collector:
    image: otel/opentelemetry-collector:0.111.0
    profiles: [tracing]
    user: '10001'
    restart: unless-stopped
    volumes:
      - ./deploy/otel-collector.yaml:/etc/otelcol/config.yaml:ro
    depends_on: [jaeger]

  jaeger:
    image: jaegertracing/all-in-one:1.62.0
    profiles: [tracing]
    user: '10001'
    restart: unless-stopped
    ports:
      - 127.0.0.1:16686:16686

volumes:
  gateway:
  postgres:
  mongodb:
  neo4j:
