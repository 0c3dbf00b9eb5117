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
