# From the project's folder:  docker build -f deploy/Dockerfile -t tieset:0.2.0 .
FROM python:3.11-slim AS build
WORKDIR /source
# The lock's hashes are checked here. Only the wheels that the server needs are installed from them.
COPY requirements.lock ./
RUN pip download --no-cache-dir --require-hashes -r requirements.lock -d /wheels
COPY . .
RUN pip wheel --no-cache-dir --no-deps -w /wheels . \
    && python -m venv /opt/tieset \
    && /opt/tieset/bin/pip install --no-cache-dir --no-index --find-links /wheels /wheels/tieset-*.whl

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home tieset \
    && install -d -m 700 -o tieset /var/lib/tieset /var/cache/tieset
COPY --from=build /opt/tieset /opt/tieset
ENV PATH=/opt/tieset/bin:$PATH TIESET_DATA=/var/lib/tieset NUMBA_CACHE_DIR=/var/cache/tieset
USER 10001
EXPOSE 8000
ENTRYPOINT ["tieset"]
CMD ["serve", "--host", "0.0.0.0"]
