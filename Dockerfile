FROM python:3.11-slim-bookworm AS build

ENV PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src

# The pinned dependencies get a layer of their own, which a change to the source leaves alone.
COPY requirements-dask.txt ./
RUN python -m venv /opt/kmeansd \
    && /opt/kmeansd/bin/pip install --requirement requirements-dask.txt

COPY pyproject.toml README.md ./
COPY client client
COPY kmeansd kmeansd
COPY service service
COPY workers workers
RUN /opt/kmeansd/bin/pip install --no-deps .

# Nothing runs pip, the libraries' own tests, or Arrow's headers and its Flight protocol.
WORKDIR /opt/kmeansd/lib/python3.11/site-packages
RUN /opt/kmeansd/bin/pip uninstall --yes setuptools pip \
    && find . -type d -name tests -prune -exec rm -r {} + \
    && rm -rf onnx/backend/test pyarrow/include pyarrow/*flight*


FROM python:3.11-slim-bookworm

RUN groupadd --gid 10001 kmeansd \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /var/lib/kmeansd kmeansd \
    && install --directory --owner 10001 --group 10001 /var/lib/kmeansd /var/cache/kmeansd
COPY --from=build /opt/kmeansd /opt/kmeansd

ENV PATH=/opt/kmeansd/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/kmeansd/numba \
    HF_HOME=/var/lib/kmeansd/huggingface \
    MPLCONFIGDIR=/var/cache/kmeansd/matplotlib \
    KMEANSD_DATA_DIR=/var/lib/kmeansd \
    KMEANSD_HOST=0.0.0.0 \
    KMEANSD_PORT=8000

USER 10001:10001
WORKDIR /var/lib/kmeansd
EXPOSE 8000

# Compiles the kernels and lists the fonts. On another kind of CPU, the first start compiles again.
RUN python -c "from kmeansd import engine; import matplotlib.font_manager; engine.warm_up(); engine.Codebook.warm_up()"

HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; api = http.client.HTTPConnection('127.0.0.1', int(os.environ['KMEANSD_PORT']), timeout=4); api.request('GET', '/healthz'); sys.exit(api.getresponse().status != 200)"]

ENTRYPOINT ["kmeansd"]
CMD ["serve"]
