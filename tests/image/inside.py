"""Runs in the image, for `make image-test`: starts the service there, and uses it."""

import importlib
import io
import os
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pyarrow.parquet as pq

START_SECONDS = 300
ROWS = "x,y\n0,0\n0,2\n10,10\n10,12\n"


def compiled_kernels():
    return set(Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc"))


@contextmanager
def service():
    # Under buildah the network may be the host's.
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    variables = os.environ | {"KMEANSD_HOST": "127.0.0.1", "KMEANSD_PORT": str(port)}
    with subprocess.Popen(["kmeansd", "serve"], env=variables) as process:
        try:
            url = f"http://127.0.0.1:{port}"
            with httpx.Client(base_url=url, timeout=90, trust_env=False) as client:
                wait_until_ready(client, process)
                yield client
        finally:
            process.terminate()
    assert process.returncode == 0


def wait_until_ready(client, process):
    start = time.monotonic()
    while process.poll() is None and time.monotonic() < start + START_SECONDS:
        with suppress(httpx.TransportError):
            if client.get("/readyz").is_success:
                print(f"Ready in {time.monotonic() - start:.0f} s.", flush=True)
                return
        time.sleep(0.2)
    raise SystemExit("The service did not get ready.")


def use(client):
    job = client.post("/v1/jobs?k=2", content=ROWS, headers={"Prefer": "wait=60"}).json()
    assert job["result"]["centers"] == [[0, 1], [10, 11]], job

    def read(name, **query):
        return client.get(f"/v1/jobs/{job['id']}/{name}", params=query).raise_for_status().content

    assert read("plot", format="png").startswith(b"\x89PNG")
    # The build removes parts of these libraries.
    labels = pq.read_table(io.BytesIO(read("labels", format="parquet")))
    assert labels["cluster"].to_pylist() == [0, 0, 1, 1]
    assert read("export", format="onnx")
    for module in ("dask.array", "distributed", "scipy.optimize", "scipy.stats"):
        importlib.import_module(module)


def main():
    assert os.getuid() == 10001
    built = compiled_kernels()
    with service() as client:
        use(client)
    assert compiled_kernels() == built, f"Not warm: it compiled {compiled_kernels() - built}."
    print(f"The image ran a job and a plot, and compiled none of its {len(built)} kernels.")


if __name__ == "__main__":
    main()
