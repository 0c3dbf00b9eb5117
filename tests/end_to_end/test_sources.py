"""Jobs with a `source`, on a real service, a real Dask cluster and moto's S3."""

import io
import subprocess
from contextlib import ExitStack

import boto3
import numpy as np
import polars as pl
import pytest

from kmeansd_client import Client
from tests.bucket import moto_bucket
from tests.dask_cluster import DaskCluster
from tests.harness import KMEANSD, Service, environment, wait_until
from tests.service.support import conforming, problem, refusal

ROWS, FILES = 120_000, 6
RNG = np.random.default_rng(0)
POINTS = RNG.random((ROWS, 4), np.float32)
TABLE = pl.DataFrame(POINTS, schema=list("abcd")).with_columns(id=pl.format("r{}", pl.row_index()))
# Uniform rows take all of these passes, which leaves time to interfere.
SLOW = {"k": 12, "tolerance": 0, "max_iterations": 30}
SLOWER = {"init": "random", "repeats": 3}
ENDLESS = {**SLOW, **SLOWER, "repeats": 1000}


class Setup:
    def __init__(self, folder, stack):
        self.folder = folder / "sources"
        self.aws = stack.enter_context(moto_bucket(folder))
        self.dask = stack.enter_context(DaskCluster(folder, self.aws))
        self.service = Service(
            folder,
            sources=f"file://{self.folder},s3://blobs/open",
            dask_url=self.dask.url,
            lease_seconds=2,
            threads=1,
            log_level="debug",
        )
        self.service.env |= self.aws
        self.client = stack.enter_context(self.service).client
        self.url = self.write("table", TABLE)

    def write(self, name, table):
        (self.folder / name).mkdir(parents=True)
        for number, part in enumerate(table.iter_slices(len(table) // FILES)):
            part.write_parquet(self.folder / name / f"part-{number}.parquet")
        return f"file://{self.folder / name}"

    def result(self, job_id):
        """All of it but the times, and the labels' bytes."""
        job = conforming(self.service.wait(job_id), "Job")
        assert job["status"] == "succeeded", job["error"]
        result = job["result"]
        del result["timing"], result["candidates"][0]["seconds"]
        return result, self.client.get(f"/v1/jobs/{job_id}/labels?format=csv").content

    def start(self, **fields):
        """A job that has made a few of Lloyd's passes."""
        job_id = self.service.submit(**{"source": self.url, **SLOW, **fields})
        wait_until(lambda: max(self.iterations(job_id, "journal written"), default=0) >= 3)
        return job_id

    def iterations(self, job_id, message):
        events = (each for each in self.service.events(message) if each["job_id"] == job_id)
        return [each["iterations"] for each in events if each["record"] == "checkpoint"]

    def with_dask_workers(self, count):
        self.dask.add_workers(max(0, count - len(self.dask.client.nthreads())))

    def wait_until_dask_is_empty(self):
        wait_until(lambda: not self.dask.tasks() and not self.dask.cached_bytes(), 30)


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    with ExitStack() as stack:
        yield Setup(tmp_path_factory.mktemp("sources"), stack)


@pytest.fixture(scope="module")
def without_dask(setup):
    return setup.result(setup.service.submit(source=setup.url, engine="local", **SLOW))


def test_the_result_is_the_same_on_any_number_of_dask_workers_and_if_one_dies(setup, without_dask):
    for count in (1, 2, 3):
        setup.with_dask_workers(count)
        job_id = setup.service.submit(source=setup.url, engine="dask", **SLOW)
        assert setup.result(job_id) == without_dask
    job_id = setup.start(engine="dask")
    setup.dask.workers[-1].kill()
    assert setup.service.job(job_id)["status"] == "running"
    assert setup.result(job_id) == without_dask
    assert setup.service.job(job_id)["input"]["shards"] == FILES
    setup.wait_until_dask_is_empty()


def test_the_successor_of_a_killed_worker_goes_on_from_its_centers(setup, without_dask):
    setup.with_dask_workers(1)
    job_id = setup.start(engine="dask")
    setup.service.children("worker")[0].kill()
    setup.wait_until_dask_is_empty()
    assert setup.result(job_id) == without_dask
    (resumed_at,) = setup.iterations(job_id, "resumed from the journal")
    assert resumed_at >= 3
    assert setup.iterations(job_id, "journal written").count(1) == 1


def test_a_cancel_a_timeout_and_a_changed_file_end_the_job_and_free_the_cluster(setup):
    setup.with_dask_workers(1)
    job_id = setup.start(engine="dask", **ENDLESS)
    assert 0 < setup.service.job(job_id)["progress"]["fraction"] < 1
    assert setup.dask.cached_bytes() > POINTS.nbytes / 2
    setup.client.post(f"/v1/jobs/{job_id}/cancel")
    setup.wait_until_dask_is_empty()
    assert setup.service.redis.hkeys(f"kmeansd:job:{job_id}:bundles") == [b"input"]

    job = setup.service.run(source=setup.url, engine="dask", timeout_seconds=0.5, **ENDLESS)
    assert job["error"]["code"] == "timeout"
    setup.wait_until_dask_is_empty()

    job_id = setup.start(engine="dask", source=setup.write("changing", TABLE), **SLOWER)
    (setup.folder / "changing/part-4.parquet").unlink()
    error = setup.service.wait(job_id)["error"]
    assert error["code"] == "source_changed" and "part-4.parquet" in error["message"]
    setup.wait_until_dask_is_empty()


def test_a_job_on_shards_scores_new_rows_whatever_the_weights_were(setup):
    url = setup.write("weighted", TABLE.with_columns(w=0.1 + pl.col("a")))
    client = Client(setup.service.url)
    job = client.fit(source=url, k=4, columns=list("abcd"), weight_column="w", max_iterations=3)
    assert client.job(job).input["shards"] == FILES
    answer = client.predict(job, np.random.default_rng(1).random((5000, 4)), details=True)
    assert 0.005 < np.mean(answer.details["unusual"]) < 0.02
    assert not answer.drift["detected"]
    own = conforming(dict(client.labels(job, details=True)), "Labels")
    assert list(own["details"]) == ["row", "file", "name"]
    assert [each["code"] for each in own["warnings"]] == ["few_details"]
    assert client.save_labels(job, io.BytesIO(), details=True) == ["few_details"]
    assert client.save_labels(job, io.BytesIO()) == []


def test_a_job_on_shards_has_labels_plots_a_profile_and_predictions(setup, tmp_path):
    table = TABLE.with_columns(a=pl.when(pl.row_index() % 50_000 != 7).then("a"))
    fields = {"initial_centers": POINTS[:3].tolist(), "id_column": "id", "normalize": "z-score"}
    client = Client(setup.service.url)
    result = client.fit(source=setup.write("gaps", table), **fields)
    uploaded = client.fit(table, **fields)
    assert result["labels"] == uploaded["labels"] and result["ids"] == uploaded["ids"]
    assert result["warnings"] == uploaded["warnings"] != []
    assert list(result.predict(POINTS[:7])) == result["labels"][:7]

    job = setup.client.get("/v1/jobs").json()["jobs"][1]
    address = job["links"]["self"]
    client.save_labels(job["id"], tmp_path / "labels.parquet")
    labels = pl.read_parquet(tmp_path / "labels.parquet")
    assert labels.to_dict(as_series=False)["cluster"] == result["labels"]
    assert labels.equals(pl.read_csv(setup.client.get(f"{address}/labels?format=csv").content))
    npy = np.load(io.BytesIO(setup.client.get(f"{address}/labels?format=npy").content))
    assert npy.tolist() == labels["cluster"].fill_null(-1).to_list()
    for kind in ("clusters", "candidates", "profile"):
        assert setup.client.get(f"{address}/plot?kind={kind}").status_code == 200
    assert f"{ROWS - 3:,} rows" in setup.client.get(f"{address}/plot").text
    profile = conforming(setup.client.get(f"{address}/profile").json(), "Profile")
    for number, cluster in enumerate(profile["clusters"]):
        example = cluster["examples"][0]
        assert (example["id"], result["labels"][example["row"]]) == (f"r{example['row']}", number)


def test_past_a_million_rows_only_the_download_has_the_labels(setup):
    np.save(setup.folder / "long.npy", np.arange(1_100_000, dtype=np.float32) // 550_000)
    job = setup.service.run(source=f"file://{setup.folder}/long.npy", k=2)
    assert "labels" not in job["result"] and job["input"]["shards"] == 2
    labels = setup.client.get(job["links"]["labels"]).json()["labels"]
    assert labels == [0] * 550_000 + [1] * 550_000


@pytest.mark.parametrize(
    ("rows", "fields"),
    [
        (600, {"k": [2, 3], "algorithm": "hartigan-wong"}),
        (600, {"k": 3, "prepare": "auto"}),
        (600, {"k": 3, "balanced": True, "geo_columns": ["a", "b"]}),
        (600, {"k": 2, "category_columns": ["kind"], "algorithm": "k-prototypes"}),
        (72_000, {"k": 2, "init": "maximin", "max_iterations": 2}),
    ],
)
def test_a_source_that_fits_one_worker_can_do_all_that_an_upload_can(setup, request, rows, fields):
    table = TABLE[:rows].with_columns(kind=pl.format("k{}", pl.row_index() * 3 // rows))
    client, url = Client(setup.service.url), setup.write(request.node.callspec.id, table)
    ours = client.fit(source=url, id_column="id", **fields)
    uploaded = client.fit(table, id_column="id", **fields)
    for name in ("centers", "columns", "labels", "ids", "sse", "warnings"):
        assert ours[name] == uploaded[name]
    assert not setup.service.redis.hget("kmeansd:stats", "waiting_parts")


def test_a_sparse_file_stays_sparse(setup):
    (setup.folder / "rows.svm").write_text("0 1:1 9000:1\n0 1:1 9000:1\n1 5:3\n")
    job = setup.service.run(source=f"file://{setup.folder}/rows.svm", k=2)
    assert (job["result"]["labels"], job["input"]["stored_cells"]) == ([1, 1, 0], 5)


def test_submit_takes_a_source_in_s3_and_saves_parquet(setup, without_dask, tmp_path):
    s3 = boto3.client(
        "s3",
        "us-east-1",
        endpoint_url=setup.aws["AWS_ENDPOINT_URL"],
        aws_access_key_id="testing",
        aws_secret_access_key="testing",
    )
    for path in (setup.folder / "table").iterdir():
        for folder in ("open/table", "open-not/table"):
            s3.put_object(Bucket="blobs", Key=f"{folder}/{path.name}", Body=path.read_bytes())
    setup.with_dask_workers(1)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in SLOW.items() if name != "k"]
    command = [*KMEANSD, "submit", "--url", setup.service.url, "-k", str(SLOW["k"]), *flags]
    command += ["--source", "s3://blobs/open/t*/*.parquet", "--engine", "dask"]
    subprocess.run([*command, "-o", tmp_path / "labels.parquet"], env=environment(), check=True)
    assert pl.read_parquet(tmp_path / "labels.parquet").equals(pl.read_csv(without_dask[1]))

    def post(url):
        return setup.client.post("/v1/jobs", json={"source": url, "k": 2})

    assert refusal(post("s3://blobs/open-not/table")) == refusal(post("s3://blobs/none"))
    assert "matches no file" in refusal(post("s3://blobs/open/tab"))[1]
    one = setup.service.run(source="s3://blobs/open/table/part-0.parquet", k=1)
    assert one["result"]["sizes"] == [ROWS // FILES]

    job_id = setup.start(source="s3://blobs/open/table", engine="local", **SLOWER)
    s3.put_object(Bucket="blobs", Key="open/table/part-2.parquet", Body=b"other bytes")
    assert "part-2.parquet was changed" in setup.service.wait(job_id)["error"]["message"]


def test_one_worker_streams_a_source_that_is_larger_than_its_memory(setup):
    points = np.tile(np.eye(16, dtype=np.float32)[:2], (250_000, 1))
    np.save(setup.folder / "large.npy", points)
    url, memory = f"file://{setup.folder}/large.npy", 24 << 20
    assert points.nbytes > memory
    with Service(setup.folder.parent / "small", sources=url, worker_memory_bytes=memory) as service:
        assert service.run(source=url, k=2)["result"]["labels"] == [1, 0] * 250_000
        refused = service.client.post("/v1/jobs", json={"source": url, "k": 2, "init": "maximin"})
        assert "k-means++" in refusal(refused)[1]
        error = service.run(source=url, k=2, engine="dask")["error"]
        assert error["code"] == "dask_unavailable" and "KMEANSD_DASK_URL" in error["message"]


def test_source_goes_with_no_other_table_and_dask_with_no_other_rows(setup):
    both = setup.client.post("/v1/jobs", json={"source": setup.url, "data": [1], "k": 1})
    assert "Send one table" in problem(both, 422)["detail"]
    upload = setup.client.post("/v1/jobs", json={"engine": "dask", "data": [1], "k": 1})
    assert refusal(upload)[0] == "/engine"
