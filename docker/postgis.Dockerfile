# PostgreSQL's official image with the PostGIS of its own package repository. Both are built for amd64 and
# arm64, while the image postgis/postgis is built for amd64 alone.
FROM postgres:17-bookworm
# That repository keeps only its latest versions, so a pin would soon fail.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-17-postgis-3 postgresql-17-postgis-3-scripts \
    && rm -rf /var/lib/apt/lists/*
