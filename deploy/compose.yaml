# Set REDIS_PASSWORD and TIESET_ADMIN_TOKEN, each to the output of `openssl rand -hex 24`. Then:
#   docker compose -f deploy/compose.yaml up --build --scale worker=2
name: tieset

x-tieset: &tieset
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  depends_on: [redis]
  environment: &settings
    TIESET_REDIS_URL: redis://:${REDIS_PASSWORD:?}@redis:6379

services:
  redis:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --requirepass, "${REDIS_PASSWORD:?}", --appendonly, "yes", --appendfsync, always,
              --maxmemory, 4gb, --maxmemory-policy, noeviction]
    volumes: [store:/data]

  api:
    <<: *tieset
    command: [api, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    environment:
      <<: *settings
      TIESET_ADMIN_TOKEN: ${TIESET_ADMIN_TOKEN:?}

  worker:
    <<: *tieset
    command: [worker, --workers, "2"]
    volumes: [kernels:/var/cache/tieset]

  scheduler:
    <<: *tieset
    command: [scheduler]

volumes:
  store:
  kernels:
