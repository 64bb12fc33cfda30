# From the root of the clone: docker build -f deploy/Dockerfile -t lookleap:0.4.0 .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/lookleap \
    && /opt/lookleap/bin/pip install --no-cache-dir -c /source/requirements.txt "/source[postgres]"

FROM python:3.11-slim
RUN useradd --uid 10001 --home-dir /data --create-home lookleap
COPY --from=build /opt/lookleap /opt/lookleap
# These addresses are beyond loopback, so the server asks for TLS and authentication, or --insecure.
ENV PATH=/opt/lookleap/bin:$PATH \
    LOOKLEAP_DB=sqlite:////data/journal.db \
    LOOKLEAP_LISTEN=0.0.0.0:50051 \
    LOOKLEAP_HTTP=0.0.0.0:8050 \
    LOOKLEAP_METRICS=0.0.0.0:9464
USER 10001
VOLUME /data
EXPOSE 50051 8050 9464
ENTRYPOINT ["lookleap"]
CMD ["serve"]
