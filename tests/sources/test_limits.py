"""A source meets the limits that an upload of the same file meets."""

import httpx
import pytest

from kmeansd.runtime.settings import Settings
from service.app import create_app
from tests.workers.test_task import work


def libsvm(columns):
    """Returns 12 sparse rows in six pairs, of which each has one column to itself."""
    return "".join(f"0 {columns - row // 2}:{100 + row % 2}\n" for row in range(12))


@pytest.fixture(params=["upload", "source"])
def submit(request, tmp_path, redis_url):
    def submit(content, fields, **settings):
        app = create_app(Settings(redis_url=redis_url, sources=(f"file://{tmp_path}",), **settings))
        api = httpx.Client(transport=httpx.WSGITransport(app), base_url="http://localhost")
        if request.param == "upload":
            return api, api.post("/v1/jobs", params=fields, content=content)
        (tmp_path / "rows").write_text(content)
        return api, api.post("/v1/jobs", json={"source": f"file://{tmp_path}/rows", **fields})

    return submit


def result_of(api, response, store):
    links = response.raise_for_status().json()["links"]
    while store.queue.count:
        work(store)
    return api.get(links["result"]).raise_for_status().json()


def test_sparse_columns_are_limited(submit):
    _, response = submit(libsvm(101), {"k": 2}, max_sparse_columns=100)
    assert response.status_code == 413
    assert "limit of 100 columns" in response.json()["detail"]


def test_k_auto_keeps_within_the_limit_on_the_centers_cells(submit, store):
    result = result_of(*submit(libsvm(100), {"k": "auto"}, max_center_cells=300), store)
    assert max(candidate["k"] for candidate in result["candidates"]) == 3


def test_sparse_rows_may_be_wider_than_dense_ones(submit, store):
    api, response = submit(libsvm(10_001), {"k": 6})
    result = result_of(api, response, store)
    assert (len(result["columns"]), result["sse"]) == (10_001, 12 * 0.5**2)
    predicted = api.post(response.json()["links"]["predict"], content=libsvm(10_001))
    assert predicted.json()["labels"] == result["labels"]
