FROM python:3.11-slim-bookworm AS build
# The image's user cannot write bytecode, and would compile every module at each start.
ARG UV_COMPILE_BYTECODE=1
WORKDIR /src
COPY constraints.txt ./
RUN python -m pip install --quiet --constraint constraints.txt --target /tools uv
COPY . ./
RUN /tools/bin/uv build --quiet --wheel --out-dir /wheels \
    && python -m venv --without-pip /opt/resolver \
    && /tools/bin/uv pip install --quiet --python /opt/resolver --constraint constraints.txt /wheels/*.whl \
    && rm -f /opt/resolver/.lock \
    && mkdir /data

FROM python:3.11-slim-bookworm
COPY --from=build /opt/resolver /opt/resolver
COPY --from=build --chown=10001:10001 /data /data
# Downloads and scratch files are large, so they go where a volume can be mounted.
ENV PATH=/opt/resolver/bin:$PATH HOME=/data TMPDIR=/data RESOLVER_HOST=0.0.0.0 RESOLVER_PORT=8000
WORKDIR /data
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=15s --start-period=30s CMD ["python", "-c", "import http.client, os; \
probe = http.client.HTTPConnection('127.0.0.1', int(os.environ['RESOLVER_PORT']), timeout=5); \
probe.request('GET', '/healthz'); raise SystemExit(probe.getresponse().status != 200)"]
ENTRYPOINT ["resolver"]
CMD ["worker"]
