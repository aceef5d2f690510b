# export TRIVET_PASSWORD=$(openssl rand -hex 16)
# docker compose -f docker/compose.yaml up --detach --scale worker=4
name: trivet

x-trivet: &trivet
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true
  environment:
    TRIVET_BROKER: redis://:${TRIVET_PASSWORD:?set it to letters and digits}@broker:6379/0
  depends_on:
    broker: {condition: service_healthy}

services:
  # It publishes no port, and keeps nothing on disk: runs survive its loss.
  broker:
    image: valkey/valkey:8-alpine
    user: valkey
    restart: unless-stopped
    environment:
      TRIVET_PASSWORD: ${TRIVET_PASSWORD:?set it to letters and digits}
    command: [sh, -c, 'exec valkey-server --save "" --appendonly no --requirepass "$$TRIVET_PASSWORD"']
    healthcheck:
      test: [CMD-SHELL, 'REDISCLI_AUTH="$$TRIVET_PASSWORD" valkey-cli ping | grep -q PONG']
      interval: 5s
      retries: 5

  worker:
    <<: *trivet
    restart: unless-stopped
    stop_grace_period: 1m
    command: [worker, --jobs, "${TRIVET_JOBS:-2}"]
    volumes: ["store:/store"]
    healthcheck:
      test: [CMD-SHELL, 'trivet status | grep -q "@$$(hostname) "']
      interval: 30s
      timeout: 20s
      start_period: 30s

  # docker compose -f docker/compose.yaml run --rm client submit find-motifs input=sample:egfr --wait
  client:
    <<: *trivet
    profiles: [client]
    working_dir: /data
    volumes: ["store:/store", "${TRIVET_DATA:-${PWD}}:/data"]

volumes:
  store:
