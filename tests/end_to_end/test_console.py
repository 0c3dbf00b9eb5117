import csv
import json
import re
import shutil
import subprocess
from unittest.mock import ANY

import pytest
from playwright.sync_api import expect

from tests.end_to_end.browser import chromium, watched_page
from tests.plots.results import texts
from tests.service.support import spec

# Three squares of side 2: each corner is √2 from its center, so the SSE is 12 × 2.
SQUARES = [
    (x + dx, y + dy) for x, y in [(0, 0), (50, 0), (90, 40)] for dx in (0, 2) for dy in (0, 2)
]
ROWS = "".join(f"{x},{y}\n" for x, y in SQUARES)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


def upload(page, name, content):
    content = content.encode() if isinstance(content, str) else content
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Drop a file here").set_input_files(file)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def set_k(page, k):
    page.get_by_label("Set k").check()
    page.get_by_label("Number of clusters").fill(str(k))


def run(page):
    press(page, "Run clustering")
    expect(page.locator(".status")).to_have_text("succeeded")


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).first.click()
    return started.value


def rows_of(page, table):
    rows = page.get_by_role("table", name=table).locator("tbody tr").all()
    return [row.locator("th, td").all_inner_texts() for row in rows]


def expect_plot(page, description):
    page.get_by_role("img", name=description).evaluate("image => image.decode()")


def test_upload_compare_three_inits_and_download_the_labels(page, service):
    page.goto(service.url)
    upload(page, "squares.csv", "width,height\n" + ROWS)
    expect(page.get_by_role("list", name="How the file was read")).to_contain_text("commas")
    assert rows_of(page, "Columns")[0] == ["width", ANY, "number", "0", "92", "0"]

    page.get_by_label("Prepare automatically").uncheck()
    set_k(page, 3)
    page.get_by_text("more initializations").click()
    page.get_by_role("checkbox", name="auto", exact=True).uncheck()
    inits = ["k-means++", "maximin", "var-part"]
    for init in inits:
        page.get_by_role("checkbox", name=init, exact=True).check()
    run(page)

    expect_plot(page, "coloured by cluster")
    expect_plot(page, "candidates")
    expect_plot(page, "columns that differ most")
    expect(page.locator(".plot.profile")).to_have_css("max-height", "none")
    summaries = page.get_by_role("list", name="What sets each cluster apart")
    expect(summaries).to_contain_text("height high (41 against 14.3), width high (91 against 47.7)")
    assert rows_of(page, "Clusters") == [
        ["0", "4", "33%", "8", "1", "1"],
        ["1", "4", "33%", "8", "51", "1"],
        ["2", "4", "33%", "8", "91", "41"],
    ]
    candidates = rows_of(page, "Candidates")
    assert sorted(row[0].removesuffix("chosen") for row in candidates) == inits
    assert {row[3] for row in candidates} == {"24"}

    labels = download(page, "Download labels")
    assert labels.suggested_filename == "squares-labels.csv"
    rows = csv.DictReader(labels.path().read_text().splitlines())
    assert "".join(row["cluster"] for row in rows) == "000011112222"

    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("squares.csv")
    expect(page.locator("aside [aria-current]")).to_contain_text("12 rows · k = 3 · 3 inits")


def test_the_preparation_is_shown_and_can_be_changed(page, service):
    lines = [f"{i},0213{i % 2},{'ab'[x > 0]},{x},{y},{i % 3}\n" for i, (x, y) in enumerate(SQUARES)]
    page.goto(service.url)
    upload(
        page, "shops.csv", "id,zip,kind,lat,lon,floor\n" + "".join(lines).replace(",92,", ",88,")
    )
    uses = {"kind": "category", "lat": "latitude", "lon": "longitude", "floor": "number"}
    for name, use in uses.items():
        expect(page.get_by_label(f"Cluster {name} as")).to_have_value(use)
    assert [row[1] for row in rows_of(page, "Columns")[:2]] == [
        "Row names",
        "Set aside: a postcode",
    ]
    expect(page.get_by_label("Scaling")).to_have_value("z-score")

    page.get_by_label("Cluster floor as").select_option("category")
    for name in ("lat", "lon"):
        page.get_by_label(f"Cluster {name} as").select_option("number")
    set_k(page, 3)
    run(page)
    options = service.wait(page.url.rpartition("/")[2])["options"]
    assert (options["category_columns"], options["geo_columns"]) == (["kind", "floor"], [])
    assert (options["prepare"], options["id_column"]) == ("auto", "id")
    assert "prepare" not in page.get_by_role("group", name="curl command").inner_text()


def test_every_option_of_a_job_is_within_reach(page, service):
    page.goto(service.url)
    upload(page, "squares.csv", "width,height\n" + ROWS)
    page.get_by_text("More options").click()
    set_k(page, 4)
    named = page.locator("form [name]").evaluate_all("all => all.map(each => each.name)")
    ticked = {
        "prepare",
        "columns",
        "category_columns",
        "geo_columns",
        "init",
        "algorithm",
        "metrics",
    }
    options = spec()["components"]["schemas"]["JobRequest"]["properties"]
    assert options.keys() - set(named) == ticked | {"data", "dataset_id"}
    assert len([name for name in named if name in options]) == len(options.keys() & named)

    page.get_by_label("effort", exact=True).select_option("fast")
    page.get_by_label("balanced", exact=True).select_option("Yes")
    page.get_by_label("tolerance", exact=True).fill("0.001")
    run(page)
    job = service.wait(page.url.rpartition("/")[2])
    assert (job["options"]["effort"], job["options"]["tolerance"]) == ("fast", 0.001)
    assert job["result"]["sizes"] == [3, 3, 3, 3]


def test_a_bad_file_a_bad_cell_and_a_bad_address_are_explained(page, service):
    page.goto(service.url)
    upload(page, "photo.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    expect(page.get_by_role("alert")).to_contain_text("This file could not be read")
    expect(page.get_by_role("button", name="Run clustering")).to_be_hidden()

    press(page, "Use other data")
    upload(page, "typo.csv", "width,height\n" + ROWS + "7,1O\n")
    press(page, "Run clustering")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("Row 13.*height.*1O"))
    page.get_by_role("checkbox", name="height").uncheck()
    expect(page.get_by_role("alert")).to_be_hidden()

    page.goto(f"{service.url}/#/jobs/{'0' * 32}")
    expect(page.get_by_role("heading", level=1)).to_have_text("There is no such job")


def test_jobs_without_a_file_name_are_told_apart(page, service):
    ids = [service.client.post("/v1/jobs?k=3", content=ROWS).json()["id"] for _ in range(2)]
    page.goto(f"{service.url}/#/jobs/{ids[0]}")
    for job_id in ids:
        expect(page.locator("aside").get_by_text(f"Job {job_id[-8:]}")).to_be_visible()
    command = page.get_by_role("group", name="curl command")
    expect(command).to_contain_text("file=@data.csv")
    # Of the defaults, it states only those that depend on the data or on other options.
    stated = set(re.findall(r"-F (\w+)=", command.inner_text()))
    assert stated == {"file", "k", "columns", "repeats", "select_by"}


def test_markup_in_names_stays_text(page, service):
    policy = page.goto(service.url).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy

    name, columns = "<img src=x onerror=alert(1)>$.csv", ["<i>price in $", "$x^2$ <script>"]
    upload(page, name, ",".join(columns) + "\n" + ROWS)
    expect(page.locator(".file-name")).to_have_text(name)
    set_k(page, 3)
    assert [row[0] for row in rows_of(page, "Columns")] == columns
    run(page)

    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.get_by_role("columnheader", name=columns[1])).to_be_visible()
    expect(page.locator("aside [aria-current] strong")).to_have_text(name)
    expect_plot(page, "coloured by cluster")
    assert set(columns) <= set(texts(download(page, "Save SVG").path().read_bytes()))


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_curl_commands_make_the_same_job(page, service, tmp_path):
    name = "it's $HOME; really.csv"
    lines = [f"row {i};{x},5;{y};{i % 5}\n" for i, (x, y) in enumerate(SQUARES)]
    content = 'name;@width;"o\'clock";noise\n' + "".join(lines)
    (tmp_path / name).write_text(content)

    page.goto(service.url)
    upload(page, name, content)
    page.get_by_role("checkbox", name="noise").uncheck()
    page.get_by_text("Row names, known classes and weights").click()
    page.get_by_label("Row names", exact=True).select_option("name")
    page.get_by_label("Scaling").select_option("min-max")
    page.get_by_label("Largest k to try").fill("5")
    page.get_by_text("more initializations").click()
    page.get_by_role("checkbox", name="random", exact=True).check()
    run(page)
    first = service.wait(page.url.rpartition("/")[2])
    assert first["options"]["columns"] == ["@width", "o'clock"]

    for source in ["By file", "By dataset id"]:
        page.get_by_label(source).check()
        command = page.get_by_role("group", name="curl command").inner_text()
        answer = subprocess.run(
            ["sh", "-c", command], cwd=tmp_path, capture_output=True, check=True
        )
        again = service.wait(json.loads(answer.stdout)["id"])
        assert again["id"] != first["id"]
        for option in first["options"].keys() - {"dataset_id", "prepare"}:
            assert (again["options"].get(option) or None) == (first["options"][option] or None)
        for field in ("centers", "labels", "ids", "sse", "seed"):
            assert again["result"][field] == first["result"][field]


def test_a_guess_can_be_overridden_and_row_numbers_are_not_clustered(page, service):
    page.goto(service.url)
    upload(page, "named.csv", "7,8\n" + ROWS)
    expect(page.get_by_text("13 rows × 2 columns")).to_be_visible()
    page.get_by_text("Read it differently").click()
    page.get_by_label("Header row").select_option("Yes")
    press(page, "Read again")
    expect(page.get_by_text("12 rows × 2 columns")).to_be_visible()

    press(page, "Use other data")
    upload(page, "from-r.csv", '"","x"\n' + "".join(f'"{i}",{i % 3}\n' for i in range(1, 9)))
    expect(page.get_by_text("1 of 2 columns will be clustered")).to_be_visible()


def test_a_dropped_file_is_read(page, service):
    page.goto(service.url)
    dragged = page.evaluate_handle(
        """rows => {
            const dragged = new DataTransfer();
            dragged.items.add(new File([rows], "dropped.csv"));
            return dragged;
        }""",
        "x,y\n" + ROWS,
    )
    page.get_by_text("Drop a file here").dispatch_event("drop", {"dataTransfer": dragged})
    expect(page.get_by_text("12 rows × 2 columns")).to_be_visible()


def test_a_sample_runs_by_keyboard_at_phone_width(page, service):
    def reach_and_press(name):
        target = page.get_by_role("button", name=name)
        expect(target).to_be_visible()
        for _ in range(80):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                break
        expect(target).to_be_focused()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.keyboard.press("Enter")

    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(service.url)
    reach_and_press("Six blobs")
    reach_and_press("Run clustering")
    expect_plot(page, "centers of 6 clusters")
    with page.expect_download():
        reach_and_press("Download labels")


def test_a_key_is_asked_for_and_a_job_is_canceled_and_deleted(page, start_service):
    secret = "a-secret-for-this-test"
    page.goto(start_service(workers=0, api_keys=f"tester:{secret}").url)
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("API key").fill("wrong")
    press(page, "Continue")
    expect(dialog.get_by_role("alert")).to_have_text("That key was not accepted.")
    dialog.get_by_label("API key").fill(secret)
    press(page, "Continue")
    expect(page.get_by_text("No jobs yet")).to_be_visible()
    expect(page.locator("#service-status")).to_have_text("Not ready")

    page.get_by_role("button", name="Customers").click()
    press(page, "Run clustering")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    assert "$KMEANSD_API_KEY" in page.content()
    assert secret not in page.content()

    press(page, "Cancel")
    expect(page.locator(".status")).to_have_text("canceled")
    page.once("dialog", lambda question: question.accept())
    press(page, "Delete")
    expect(page.get_by_text("No jobs yet")).to_be_visible()


def test_a_request_runs_from_the_api_docs(page, service):
    page.goto(f"{service.url}/docs")
    operation = page.locator(".opblock-post", has=page.locator('[data-path="/v1/jobs"]'))
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    answer = operation.locator(".live-responses-table .response")
    expect(answer.locator(".response-col_status")).to_have_text(re.compile("20[02]"))
    expect(answer).to_contain_text("/v1/jobs/")
