from dataclasses import replace

import httpx
import pytest

from kmeansd.runtime.settings import Settings
from service.app import create_app


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def make_api(redis_url):
    """A client of an app in this process, on a real Redis. With no worker, jobs stay queued."""

    def make(**settings):
        app = create_app(Settings(**{"redis_url": redis_url, **settings}))
        return httpx.Client(transport=httpx.WSGITransport(app), base_url="http://localhost")

    return make


@pytest.fixture
def api(make_api):
    return make_api()


@pytest.fixture
def another_api(service):
    """A client of an app in this process, with 8 threads, on the shared service's store."""
    app = create_app(replace(service.settings, api_threads=8))
    return httpx.Client(transport=httpx.WSGITransport(app), base_url="http://localhost")
