import os
import shutil

import pytest

from kmeansd.runtime.settings import Settings
from kmeansd.store import Store
from service.launcher.embedded_redis import bundled_server
from tests.harness import RedisServer


@pytest.fixture(scope="session", params=["valkey", "redis-server"])
def redis_server(request, tmp_path_factory):
    """The scripts must work on the bundled server and on the oldest Redis that is supported."""
    binary = bundled_server() if request.param == "valkey" else shutil.which("redis-server")
    if binary is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("redis-server is not installed")
    with RedisServer(tmp_path_factory.mktemp("redis"), binary) as server:
        yield server


@pytest.fixture
def make_store(redis_url):
    return lambda **settings: Store(Settings(redis_url=redis_url, **settings))
