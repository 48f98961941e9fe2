# PostgreSQL with the demo's orders, and congressd keeping a sample of them:
#   docker compose -f docker/compose.yaml up --build
# This is a sandbox. Its password is public, so its ports open on loopback only.
x-congressd: &congressd
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    CONGRESS_DB: postgres://demo:demo@postgres:5432/demo?sslmode=disable
  volumes:
    - ./congressd.yaml:/etc/congressd/congressd.yaml:ro
  read_only: true
  cap_drop: [ALL]

services:
  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: demo
      POSTGRES_PASSWORD: demo
    volumes:
      - ../sql/cli/demo/orders.sql:/docker-entrypoint-initdb.d/orders.sql:ro
    shm_size: 256m
    ports:
      - 127.0.0.1:55432:5432
    healthcheck:
      # Over TCP, which the image opens only once the data is loaded.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, demo]
      interval: 2s
      retries: 90

  apply:
    <<: *congressd
    command: [apply]
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  congressd:
    <<: *congressd
    ports:
      - 127.0.0.1:6543:6543
      - 127.0.0.1:9187:9187
    restart: unless-stopped
    depends_on:
      apply:
        condition: service_completed_successfully
