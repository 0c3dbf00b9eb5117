"""Loads and fixed centers, in all that the service returns."""

from tests.service.support import WAIT, refusal, succeeded

CSV = b"x,kg\n0,6\n1,3\n2,4\n9,2\n"


def test_the_result_profile_and_plot_show_loads_limits_and_fixed_centers(client):
    query = "load_column=kg&max_load=7&max_load=9.5&fixed_centers=[9]&init=random"
    job = succeeded(client.post(f"/v1/jobs?{query}", content=CSV, headers=WAIT))
    result, links = job["result"], job["links"]
    assert job["options"]["max_load"] == [7, 9.5]
    assert (result["labels"], result["loads"]) == ([1, 1, 0, 0], [6, 9])
    assert (result["centers"], result["columns"]) == ([[9], [0.5]], ["x"])
    clusters = client.get(links["profile"]).json()["clusters"]
    shown = [(each["load"], each["max_load"], each["fixed"]) for each in clusters]
    assert shown == [(6, 7, True), (9, 9.5, False)]
    plot = client.get(links["plot"], params={"format": "svg"}).text
    assert "Square centers are fixed" in plot and "max_load" in plot
    assert client.post(links["predict"], json={"data": [{"x": 2}]}).json()["labels"] == [1]


def test_arithmetic_is_a_422_and_a_failed_search_is_no_packing(client):
    rows = [{"x": x, "kg": kg} for x, kg in enumerate([6, 6, 5])]
    fields = {"data": rows, "k": 2, "load_column": "kg"}
    assert refusal(client.post("/v1/jobs", json=fields | {"max_load": 8})) == (
        "/max_load",
        "The loads add up to 17, but k=2 holds at most 2 × 8 = 16. "
        "To meet the limits, raise max_load to at least 9 or choose k=3.",
    )
    job = client.post("/v1/jobs", json=fields | {"max_load": 10}, headers=WAIT).json()
    assert (job["status"], job["error"]["code"]) == ("failed", "no_packing")
    assert "raise max_load by 1, to 11" in job["error"]["message"]
