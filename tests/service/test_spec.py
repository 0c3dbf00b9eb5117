import re
from urllib.parse import urljoin

import pytest
from openapi_spec_validator import validate

from benchmarks import option_tables
from service.schemas import examples
from tests.service.support import JOB, ROOT, conforming, run, spec


def test_the_committed_spec_is_the_one_that_is_served(api):
    served = api.get("/openapi.yaml").text
    committed = (ROOT / "openapi.yaml").read_text(encoding="utf-8")
    assert served.splitlines() == committed.splitlines(), "make generate"


def test_the_json_form_is_the_same_document(api):
    assert api.get("/openapi.json").json() == spec()


def test_the_spec_is_valid_openapi():
    assert spec()["openapi"] == "3.1.0"
    validate(spec())


def test_the_page_of_options_is_up_to_date():
    assert option_tables.PAGE.read_text(encoding="utf-8") == option_tables.render(), "make generate"


def test_the_manual_names_every_route_and_field():
    pages = (ROOT / "docs" / name for name in ("api.md", "options.md"))
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    schemas = spec()["components"]["schemas"]
    names = [f"{re.sub('{[a-z]+_id}', '{id}', path)}`" for path in spec()["paths"]]
    for schema in ("JobRequest", "DatasetRequest", "Job", "Result", "Dataset", "Problem"):
        names += [f"`{field}`" for field in schemas[schema]["properties"]]
    assert [name for name in names if name not in manual] == []


@pytest.mark.parametrize("summary", examples.JOB_REQUESTS)
def test_job_examples_run(client, summary):
    request = conforming(examples.JOB_REQUESTS[summary], "JobRequest")
    assert run(client, **request)["result"]["k"] == 2


def test_the_other_examples_run(client):
    for body in examples.DATASET_REQUESTS.values():
        assert client.post("/v1/datasets", json=body).status_code == 201
    for body in examples.PREDICT_REQUESTS.values():
        assert client.post(run(client, **JOB)["links"]["predict"], json=body).status_code == 200


def test_methods_match_the_spec(api):
    methods = conforming(api.get("/v1/methods").json(), "Methods")
    offered = spec()["components"]["schemas"]["JobRequest"]["properties"]["init"]["anyOf"][0]
    assert offered["enum"] == [init["name"] for init in methods["inits"]]


@pytest.mark.parametrize("path", ["/docs", "/docs/"])
def test_the_docs_page_needs_no_other_host(api, path):
    addresses = re.findall(r'(?:src|href)="(.*?)"', api.get(path).text)
    assert len(addresses) >= 3
    for address in (urljoin(path, address) for address in addresses):
        assert address.startswith("/docs/")
        assert api.get(address).status_code == 200
