"""One plain row is answered in front of Flask, and exactly as the route would answer it."""

import random

import pytest

import kmeansd
from tests.service.support import bearer, problem
from tests.service.test_model_import import FITS, TABLE

CELLS = [None, True, 0, -9, 2, 2.0, 0.1, 91, 361, 2**53 + 1, 1e101, [1], {"a": 1}]
CELLS += ["", " pro", "pro", "new", "2", "true", "Feature"]
KEYS = ["a ", "A", "WHO", "", "other", "type", "geometry"]
MODELS = FITS | {
    "flags": (TABLE, {"k": 2, "category_columns": ["paid"], "id_column": "who"}),
    "marks": (TABLE, {"k": 2, "empty_values": ["-9"]}),
    "reversed": (TABLE[:, :3].to_numpy(), {"k": 2, "columns": [2, 1, 0]}),
}


def imported(api, tmp_path, name, **request):
    data, options = MODELS[name]
    fit = kmeansd.fit(data, **options, seed=0)
    fit.export(tmp_path / "m.json")
    api.post("/v1/models/m/versions", content=(tmp_path / "m.json").read_bytes(), **request)
    return fit


def rows_for(fit, chance):
    columns = (fit.options or {}).get("columns", ["x1", "x2", "x3"])
    for whole in TABLE.head(40).to_dicts():
        own = {name: whole.get(name, chance.random()) for name in columns}
        row = dict(chance.choice([own, whole | own]))
        if chance.random() < 0.5:
            row[chance.choice([*row, *row, *KEYS])] = chance.choice(CELLS)
        yield chance.choice([row, row, list(row.values())])


def seen(answer):
    headers = {n: v for n, v in answer.headers.items() if n != "content-length"}
    return answer.status_code, headers, answer.content


@pytest.mark.parametrize("name", MODELS)
def test_the_answer_is_the_routes_own(api, tmp_path, name):
    fit, in_front = imported(api, tmp_path, name), 0
    for row in rows_for(fit, random.Random(name)):
        request = {"json": {"data": [row]}, "headers": {"X-Request-Id": "same"}}
        routed = api.post("/v1/models/m/predict?format=json", **request)
        direct = api.post("/v1/models/m/predict", **request)
        assert seen(direct) == seen(routed), row
        # The route streams its answer, and so states no length.
        in_front += direct.is_success and "Content-Length" in direct.headers
    assert (in_front > 5) == (name not in ("notations", "marks", "directions", "texts"))


def test_an_empty_id_gets_its_warning(api, tmp_path):
    imported(api, tmp_path, "flags")
    row = TABLE.row(0, named=True) | {"who": ""}
    for _ in range(2):  # The first request loads the model, and so takes the route.
        answer = api.post("/v1/models/m/predict", json={"data": [row]}).json()
        assert [each["code"] for each in answer["warnings"]] == ["ambiguous_ids"]


def test_it_is_guarded_counted_and_current_as_any_request(make_api, tmp_path):
    api = make_api(api_keys=(("ann", "anns-secret"), ("bob", "bobs-secret")))
    ann = {"headers": bearer("anns-secret")}

    def predict(**request):
        return api.post("/v1/models/m/predict", json={"data": [[1, 2, 3]]}, **request)

    imported(api, tmp_path, "array", **ann)
    assert [predict(**ann).json()["model"] for _ in range(2)] == ["m@1"] * 2
    problem(predict(), 401)
    problem(predict(headers=bearer("bobs-secret")), 404)
    imported(api, tmp_path, "array", **ann)
    assert predict(**ann).json()["model"] == "m@2"
    api.patch("/v1/models/m", json={"current": 1}, **ann)
    assert predict(**ann).json()["model"] == "m@1"
    counted = 'route="/v1/models/{model}/predict",status="200"} 4.0'
    assert counted in api.get("/metrics", **ann).text
