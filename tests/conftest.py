import gc
import os
from contextlib import ExitStack
from itertools import count

import pytest

from kmeansd.runtime.settings import Settings
from kmeansd.store import Store
from tests.harness import RedisServer, Service

# No test, nor any process that one starts, reaches a model hub unless it unsets this.
os.environ["HF_HUB_OFFLINE"] = "1"


def pytest_collection_finish():
    gc.freeze()  # Else each full collection walks all the tests and libraries.


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One real `kmeansd serve` for all the tests that leave its processes and settings alone."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def start_service(tmp_path):
    """Starts services with the given settings, and stops them after the test."""
    numbers = count()
    with ExitStack() as running:

        def start(**settings):
            service = Service(tmp_path / f"service-{next(numbers)}", **settings)
            running.callback(lambda: print(service.log()[-20_000:]))
            return running.enter_context(service)

        yield start


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def redis_url(redis_server):
    """An empty server that no worker is attached to."""
    redis_server.client.flushall()
    return redis_server.url


@pytest.fixture
def store(redis_url):
    return Store(Settings(redis_url=redis_url))


@pytest.fixture
def unisolated(monkeypatch):
    """Reads workbooks in this process, since starting another takes a second each time."""
    monkeypatch.setattr(
        "kmeansd.tables.formats.detection.read_isolated",
        lambda reader, path, options, limits, **_: reader(path, options, limits),
    )
