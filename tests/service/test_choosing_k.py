import pytest

from tests.plots.results import texts
from tests.service.support import JOB, run

# The first row is dropped, so a row's number is not its place among those clustered.
ROWS = [{"x": x} for x in (None, 1, 2, 3, 11, 12, 13, 21, 22, 23, 9999)]


def test_an_outlier_is_named_as_the_input_numbers_it_and_then_set_aside(client):
    assert "only row 11." in run(client, data=ROWS, k="auto")["warnings"][-1]["message"]
    job = run(client, data=ROWS, k="auto", outlier_fraction=0.1)
    assert (job["result"]["k"], job["result"]["outliers"]) == (3, [10])
    (column,) = client.get(job["links"]["profile"]).json()["columns"]
    assert column["cluster_means"] == [2, 12, 22]


@pytest.mark.parametrize(
    ("rows", "shown"),
    [
        (ROWS[:-1], {"Why k = 3", "SSE"}),
        ([*range(40)], {"least stability"}),
        ([*range(12)], {"silhouette"}),
    ],
)
def test_the_plot_shows_what_chose(client, rows, shown):
    plot = run(client, data=rows, k="auto")["links"]["plot"]
    assert {"evidence", *shown} <= set(texts(client.get(f"{plot}?kind=candidates").content))


def test_a_low_limit_on_runs_bounds_the_search(make_api):
    fields = {**JOB, "data": [*range(40)], "k": "auto", "init": "random", "repeats": 4}
    # 4 runs at the chosen k, and one at each of the 6 others.
    assert make_api(max_runs=10).post("/v1/jobs", json=fields).json()["options"]["k_max"] == 8
