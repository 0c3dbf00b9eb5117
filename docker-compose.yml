# docker compose up --build                     the API on http://127.0.0.1:8000, and one worker
# docker compose up --detach --scale worker=4   four workers
# KMEANSD_DASK_URL=tcp://dask-scheduler:8786 docker compose --profile dask up   with Dask
name: kmeansd

x-kmeansd: &kmeansd
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy
  volumes:
    - blobs:/var/lib/kmeansd
    - cache:/var/cache/kmeansd
    - ${KMEANSD_SOURCE_FOLDER:-sources}:/data:ro

x-settings: &settings
  KMEANSD_REDIS_URL: redis://redis:6379/0
  KMEANSD_BLOB_URL: file:///var/lib/kmeansd/blobs
  KMEANSD_EMBEDDING_MODELS: ${KMEANSD_EMBEDDING_MODELS:-}
  KMEANSD_WEBHOOK_HOSTS: ${KMEANSD_WEBHOOK_HOSTS:-}
  KMEANSD_WEBHOOK_SECRETS: ${KMEANSD_WEBHOOK_SECRETS:-}

services:
  api:
    <<: *kmeansd
    command: [serve, --workers, "0"]
    ports:
      - 127.0.0.1:${KMEANSD_PORT:-8000}:8000
    environment:
      <<: *settings
      KMEANSD_API_KEYS: ${KMEANSD_API_KEYS:-}
      # Inside its container the API has to listen on every address, which without keys takes this
      # opt-out. It is safe only while `ports` says 127.0.0.1: to publish wider, set keys and
      # delete this line.
      KMEANSD_ALLOW_UNAUTHENTICATED: "true"
      KMEANSD_ALLOWED_HOSTS: api
      KMEANSD_SOURCES: ${KMEANSD_SOURCES:-}

  worker:
    <<: *kmeansd
    command: [worker]
    environment:
      <<: *settings
      KMEANSD_THREADS: ${KMEANSD_THREADS:-0}
      KMEANSD_DASK_URL: ${KMEANSD_DASK_URL:-}
    # The image's check asks the API, which a worker does not run. /readyz reports on workers.
    healthcheck:
      disable: true

  # Dask runs whatever it is sent, so no port of it is published.
  dask-scheduler: &dask
    <<: *kmeansd
    profiles: [dask]
    entrypoint: [dask]
    command: [scheduler, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment:
      <<: *settings
      # Both serve the dashboard, and take CPU time from a job.
      DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"
      DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL: 500ms
    depends_on: []
    healthcheck:
      disable: true

  dask-worker:
    <<: *dask
    command: [worker, "tcp://dask-scheduler:8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    depends_on: [dask-scheduler]

  redis:
    image: redis:7.4-alpine
    # An accepted job is on disk before the API says so, and is never evicted.
    command:
      [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 2s
      timeout: 2s
      retries: 60

volumes:
  blobs:
  cache:
  redis:
  sources:
