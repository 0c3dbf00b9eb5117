import gzip

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import kmeansd
from kmeansd.engine.job import combinations
from kmeansd_client import Client
from tests.engine.test_sparse import documents
from tests.plots.results import texts
from tests.service.support import WAIT, conforming, succeeded
from tests.tables.formats.test_sparse import BANNER, libsvm, written

COUNTS, TOPICS = documents(rows=800, columns=60_000)
COUNTS = sparse.csr_matrix(COUNTS[:, : COUNTS.indices.max() + 1], dtype=float)
COUNTS.indices, COUNTS.indptr = COUNTS.indices.astype("i4"), COUNTS.indptr.astype("i4")
OPTIONS = {"k": 4, "normalize": "tf-idf"}


@pytest.fixture(scope="module")
def job(service):
    dataset = service.client.post("/v1/datasets", content=gzip.compress(libsvm(COUNTS))).json()
    assert conforming(dataset, "Dataset")["size_bytes"] < 20 * COUNTS.nnz
    fields = {"dataset_id": dataset["id"], "id_column": "label", **OPTIONS}
    return succeeded(service.client.post("/v1/jobs", json=fields, headers=WAIT))


def test_a_job_gives_what_fit_gives_and_stays_cheap_to_poll(client, job):
    result, expected = client.get(job["links"]["result"]).json(), kmeansd.fit(COUNTS, **OPTIONS)
    assert result["labels"] == expected.labels.tolist()
    assert np.array_equal(result["centers"], expected.centers)
    assert (result["columns"][7], len(result["columns"])) == ("x7", COUNTS.shape[1])
    assert job["input"]["stored_cells"] == COUNTS.nnz
    assert len(client.get("/v1/jobs?limit=1").content) < 5000


@pytest.mark.parametrize("write", [libsvm, lambda rows: written(scipy.io.mmwrite, rows)])
def test_predict_gives_the_jobs_own_rows_their_labels(client, job, write):
    labelled = client.get(job["links"]["labels"]).json()
    predicted = client.post(job["links"]["predict"], content=write(COUNTS[1:9])).json()
    assert predicted["labels"] == labelled["labels"][1:9]
    assert predicted["distances"] == pytest.approx(labelled["distances"][1:9])


def test_the_profile_lists_each_topics_words(client, job):
    for cluster in conforming(client.get(job["links"]["profile"]).json(), "Profile")["clusters"]:
        topic = TOPICS[cluster["examples"][0]["row"]]
        words = [int(feature["name"][1:]) for feature in cluster["features"]]
        assert [word // 30 for word in words] == [topic] * 10
        assert cluster["summary"].startswith(f"High in x{words[0]}, x{words[1]}")


def test_the_plot_is_drawn(client, job):
    assert "4 clusters in 800 rows" in texts(client.get(job["links"]["plot"]).content)


def test_the_client_sends_a_scipy_matrix(service):
    with Client(service.url) as client:
        result = client.fit(COUNTS, init=["maximin", "random"], repeats=2, **OPTIONS)
        assert result.predict(COUNTS[:20]) == result.labels[:20]


@pytest.mark.parametrize(
    ("content", "query", "status", "message"),
    [
        (BANNER + "900 50000 1\n1 1 1\n", "k=500", 422, "KMEANSD_MAX_CENTER_CELLS"),
        (BANNER + "900 50000 1\n1 1 1\n", "k=2&init=ward", 422, "Set init to auto"),
        (BANNER + "900 9000000 1\n1 1 1\n", "k=2", 413, "limit of 2,000,000 columns"),
        (BANNER + "2 2 1\n1 3 1\n", "k=2", 400, "Line 3"),
    ],
    ids=["centers", "dense init", "columns", "index"],
)
def test_refusals(api, content, query, status, message):
    response = api.post(f"/v1/jobs?{query}", content=content)
    assert (response.status_code, message in response.text) == (status, True), response.text


def test_sparse_arff_that_fits_as_a_table_takes_any_method(api, monkeypatch):
    monkeypatch.setattr(combinations, "MAX_DENSE_CELLS", 1000)
    head = "".join(f"@attribute a{j} real\n" for j in range(1100))
    content = f"@relation r\n{head}@data\n" + "".join(f"{{{j} 1}}\n" for j in range(1000))
    job = api.post("/v1/jobs?k=2&normalize=z-score", content=content).json()
    assert (job["status"], job["input"]["stored_cells"]) == ("queued", 1000)


def test_a_worker_counts_the_cells_that_are_stored(client):
    content = BANNER + "100000 100000 2\n1 1 1\n2 9 5\n"  # 80 GB if it were dense
    job = succeeded(client.post("/v1/jobs?k=2&effort=fast", content=content, headers=WAIT))
    result = client.get(job["links"]["result"], params={"labels": "false"}).json()
    assert sum(result["sizes"]) == 100_000
