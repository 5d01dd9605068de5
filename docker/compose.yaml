# The passwords have no defaults. docs/how-to/operations.md says how to make them and start this.
name: swellmark

x-swellmark: &swellmark
  image: swellmark
  pull_policy: never  # the service airflow builds it, for all
  init: true
  restart: unless-stopped
  stop_grace_period: 90s
  volumes:
    - data:/data
    - ./logins:/logins:ro
  depends_on:
    postgis:
      condition: service_healthy

x-environment: &environment
  SWELLMARK_DATABASE_URL: postgresql://swellmark_admin:${DATABASE_PASSWORD:?set it in docker/.env}@postgis/swellmark
  SWELLMARK_BROKER_URL: ${REDIS_PASSWORD:+redis://:${REDIS_PASSWORD}@redis:6379/0}

# The store may be a bucket. A variable with no value here is passed on only if .env or the shell sets it.
x-aws-login: &aws-login
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:

x-provider-logins: &provider-logins
  CDSAPI_KEY:
  CDSAPI_URL:
  COPERNICUSMARINE_SERVICE_USERNAME:
  COPERNICUSMARINE_SERVICE_PASSWORD:
  EARTHDATA_TOKEN:
  EARTHDATA_USERNAME:
  EARTHDATA_PASSWORD:
  NETRC: /logins/netrc
  EUMDAC_CONFIG_DIR: /logins/eumdac

x-check: &check
  interval: 15s
  timeout: 20s
  start_period: 3m

services:
  postgis:
    image: swellmark-postgis
    pull_policy: build
    build:
      context: .
      dockerfile: postgis.Dockerfile
    command: [postgres, -c, jit=off, -c, max_locks_per_transaction=256, -c, max_connections=200]
    restart: unless-stopped
    shm_size: 1gb
    environment:
      POSTGRES_DB: swellmark
      POSTGRES_USER: swellmark_admin
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in docker/.env}
    ports:
      - 127.0.0.1:${DATABASE_PORT:-15432}:5432  # Debian's own server has 5432
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, swellmark_admin]

  airflow:
    <<: *swellmark
    pull_policy: build
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [up, --host, 0.0.0.0, --no-portal]
    environment:
      <<: [*environment, *aws-login, *provider-logins]
    ports:
      - 127.0.0.1:${AIRFLOW_PORT:-8080}:8080
    healthcheck:
      <<: *check
      test:
        - CMD
        - python
        - -c
        - >-
          import requests;
          health = requests.get('http://127.0.0.1:8080/api/v2/monitor/health').json();
          assert health['scheduler']['status'] == 'healthy'

  portal:
    <<: *swellmark
    command: [serve, --host, 0.0.0.0]
    environment:
      <<: [*environment, *aws-login]
    volumes:
      - data:/data:ro
    ports:
      - 127.0.0.1:${PORTAL_PORT:-8000}:8000
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import requests; requests.get('http://127.0.0.1:8000/health').raise_for_status()"]

  redis:
    profiles: [celery]
    image: redis:7.4
    # Through a shell, so that it refuses to start with no password, and the password is in no process list.
    command:
      - sh
      - -c
      - 'echo "requirepass $${REDISCLI_AUTH:?set REDIS_PASSWORD in docker/.env}" | redis-server - --appendonly yes'
    user: redis
    init: true
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-}
    volumes:
      - queue:/data
    healthcheck:
      <<: *check
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]

  worker:
    <<: *swellmark
    profiles: [celery]
    command: [worker, --airflow-url, "http://airflow:8080"]
    environment:
      <<: [*environment, *aws-login, *provider-logins]
    deploy:
      replicas: 2
    depends_on:
      airflow:
        condition: service_healthy
      redis:
        condition: service_healthy
    healthcheck:
      <<: *check
      test: [CMD-SHELL, 'celery --broker "$$SWELLMARK_BROKER_URL" inspect ping | grep -q "@$$(hostname): OK"']

volumes:
  data:
  database:
  queue:
