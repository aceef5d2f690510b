# Build from the repository's root: docker build -f docker/Dockerfile -t trivet .
FROM python:3.11-slim

# Kernels are cached for one processor model. On another, a worker compiles its own, once.
ENV NUMBA_CACHE_DIR=/var/cache/trivet
ENV TRIVET_STORE=/store

COPY pyproject.toml README.md requirements.lock /src/
COPY engine /src/engine
COPY plugins /src/plugins
COPY workers /src/workers
COPY workflows /src/workflows
COPY docker/warm.sh /src/
RUN pip install --no-cache-dir --constraint /src/requirements.lock /src
RUN useradd --create-home --uid 1000 trivet && install -d -o trivet /store /var/cache/trivet

USER trivet
WORKDIR /home/trivet
RUN sh /src/warm.sh

ENTRYPOINT ["trivet"]
CMD ["worker"]
