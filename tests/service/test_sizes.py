"""Size limits, in all that the service returns."""

import polars as pl
import pytest

from kmeansd.base.errors import Invalid
from kmeansd.jobs.sources import job_for_source
from kmeansd.runtime.settings import Settings
from tests.service.support import WAIT, refusal, succeeded

# Balanced, 3 and 4 go with 100, though the other center is nearer.
CSV = b"x\n0\n1\n2\n3\n4\n100\n"


def test_the_labels_profile_and_plot_keep_to_the_limits_and_predict_does_not(client):
    query = "k=2&balanced=true&init=random&repeats=3"
    job = succeeded(client.post(f"/v1/jobs?{query}", content=CSV, headers=WAIT))
    result, links = job["result"], job["links"]
    assert job["options"]["balanced"] is True
    assert (result["labels"], result["sizes"]) == ([0, 0, 0, 1, 1, 1], [3, 3])
    assert result["sse"] == pytest.approx(2 + 9 + 16 + 100**2 - 107**2 / 3)
    clusters = client.get(links["profile"]).json()["clusters"]
    assert [cluster["size"] for cluster in clusters] == [3, 3]
    assert {example["row"] for example in clusters[1]["examples"]} == {3, 4, 5}
    plot = client.get(links["plot"], params={"format": "svg"}).text
    assert "0: 3 rows" in plot and "1: 3 rows" in plot
    assert client.post(links["predict"], json={"data": [[4]]}).json()["labels"] == [0]


def test_rows_that_are_dropped_do_not_count(client):
    job = {"data": [[0], [1], [None], [2], [3]], "k": 1, "min_size": 5, "missing": "drop"}
    assert refusal(client.post("/v1/jobs", json=job)) == (
        "/min_size",
        "There are 4 rows, but k=1 with min_size=5 needs 1 × 5 = 5. "
        "To meet the limits, lower min_size to 4.",
    )


@pytest.mark.parametrize("digits", [(1, 9), (9, 1)])
def test_a_sources_limits_are_judged_by_its_rows_and_not_by_their_estimate(digits, tmp_path):
    # The second file's rows are of another length than the first's, from which they are estimated.
    for number, count in enumerate(digits):
        cells = "".join(f"{row % 10}.{'5' * count}\n" for row in range(50))
        (tmp_path / f"{number}.csv").write_text(f"x\n{cells}")
    fields = {"source": f"file://{tmp_path}", "k": 4, "min_size": 25, "max_size": 25}
    job = job_for_source(fields, "", Settings(sources=(f"file://{tmp_path}",)))
    assert job.details["input"]["rows"] != 100
    assert job.engine_options["k"] == [4]


def test_a_sources_rows_that_will_be_dropped_do_not_count(tmp_path):
    for name in "ab":
        pl.DataFrame({"x": [0, None, 1, 2]}).write_parquet(tmp_path / f"{name}.parquet")
    fields = {"source": f"file://{tmp_path}", "k": 2, "max_size": 3}
    settings = Settings(sources=(f"file://{tmp_path}",))
    assert job_for_source(fields, "", settings).engine_options["k"] == [2]
    with pytest.raises(Invalid, match="There are 8 rows"):
        job_for_source(fields | {"missing": "mean"}, "", settings)
