# From the top of the repository: docker build -f docker/Dockerfile -t swellmark .
FROM python:3.12-slim-bookworm AS build
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /src
COPY pyproject.toml uv.lock README.md ./
COPY dags dags
COPY etl etl
COPY models models
COPY sql sql
RUN UV_PROJECT_ENVIRONMENT=/opt/swellmark uv sync --frozen --no-dev --no-editable --all-extras --compile-bytecode

FROM python:3.12-slim-bookworm
RUN useradd --uid 1000 --create-home swellmark && install -d -o swellmark -g swellmark /data
COPY --from=build /opt/swellmark /opt/swellmark
ENV PATH=/opt/swellmark/bin:$PATH SWELLMARK_HOME=/data OPENBLAS_NUM_THREADS=1
USER 1000
VOLUME /data
ENTRYPOINT ["swellmark"]
CMD ["--help"]
