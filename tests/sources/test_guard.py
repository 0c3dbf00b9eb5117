"""Which files a URL reaches. Every file here is the test's own."""

import os

import pytest

from kmeansd.base.errors import Invalid, SettingsError
from kmeansd.jobs.sources import job_for_source
from kmeansd.runtime.settings import Settings
from kmeansd.sources.errors import SourceChanged
from kmeansd.sources.files import find_files
from kmeansd.sources.guard import locate

CSV = "x,y\n1,2\n3,4\n"


@pytest.fixture
def top(tmp_path):
    for name in [
        *("data/a.csv", "data/b/c.csv", "data/b/d.txt", "data/_SUCCESS", "data/b/.e.csv"),
        *("data/two words[1].csv", "data-private/a.csv", "outside/a.csv"),
        *("home/ann/a.csv", "home/anna/a.csv", "home/{caller}/a.csv", "linked/a.csv"),
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(CSV)
    for name, target in [
        ("linked/file.csv", "outside/a.csv"),
        ("linked/folder", "outside"),
        ("linked/dangling", "outside/none"),
        ("home/bob", "home/ann"),
        ("mount", "data"),
    ]:
        (tmp_path / name).symlink_to(tmp_path / target)
    return tmp_path


def submit(top, url, caller="ann"):
    prefixes = [f"file://{top}/{name}" for name in ("data", "linked/", "home/{caller}")]
    settings = Settings(sources=(*prefixes, "s3://bucket/data"))
    return job_for_source({"source": url.replace("TOP", str(top)), "k": 1}, caller, settings)


def refusal(top, url, caller="ann"):
    with pytest.raises(Invalid) as caught:
        submit(top, url, caller)
    return caught.value.pointer, caught.value.detail


@pytest.mark.parametrize(
    "url",
    [
        *(
            f"file://TOP/{path}"
            for path in [
                *("outside/a.csv", "outside", "", "data-private/a.csv", "home/anna/a.csv", "home"),
                *("data/../outside/a.csv", "data/../data/a.csv", "data/./a.csv", "data//a.csv"),
                *("data/%2e%2e/outside/a.csv", "data/..%2foutside/a.csv", "data/%2E%2E%2Foutside"),
                *("data/..\\outside", "data/a.csv%00", "data%2F..%2Foutside"),
                *("dat*/a.csv", "data*", "*/a.csv", "**/a.csv", "home/*/a.csv", "home/an[n]a"),
                *("home/{caller}/a.csv", "home/%7Bcaller%7D", "home/ann/../anna"),
                *(
                    "linked",
                    "linked/*",
                    "linked/file.csv",
                    "linked/folder/a.csv",
                    "linked/f*/a.csv",
                ),
                *("linked/folder/none.csv", "linked/dangling", "linked/**/a.csv", "mount/a.csv"),
            ]
        ),
        *("TOP/data/a.csv", "file:TOP/data", "file://hostTOP/data", "ftp://TOP/data", "file://"),
        *("s3://bucket", "s3://bucket/data2", "s3://bucket/data/../x", "s3://bucket2/data"),
        *("s3://bucket/*", "s3://user@bucket/data", "s3://TOP/data"),
    ],
)
def test_a_url_that_leads_elsewhere_gets_the_answer_that_a_missing_one_gets(top, url):
    pointer, detail = refusal(top, url)
    assert (pointer, detail) == refusal(top, "file://TOP/nothing/here.csv")
    assert f"{top}/home/ann" in detail


@pytest.mark.parametrize("caller", ["", "..", ".", "bob"])
def test_no_name_and_no_link_makes_a_caller_the_owner_of_anothers_folder(top, caller):
    for path in ["home/ann/a.csv", "home", f"home/{caller}/ann/a.csv", f"home/{caller}/a.csv"]:
        assert "must lie under" in refusal(top, f"file://{top}/{path}", caller)[1]
    assert submit(top, "file://TOP/home/ann").details["input"]["rows"] == 2


def test_a_keys_name_with_an_at_sign_names_a_folder_but_no_bucket():
    with pytest.raises(Invalid, match="none is yours"):
        locate("s3://ann@lake/a.csv", ["s3://{caller}"], "ann@lake")
    assert locate("s3://lake/a@b", ["s3://lake/{caller}"], "a@b") == ("s3://lake", ("a@b",), ())


def names(top, path, prefix="data"):
    location = locate(f"file://{top}/{prefix}{path}", [f"file://{top}/{prefix}"], "")
    return [file.name for file in find_files(location)]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("", ["a.csv", "b/c.csv", "b/d.txt", "two words[1].csv"]),
        ("/b/", ["b/c.csv", "b/d.txt"]),
        ("/?.csv", ["a.csv"]),
        ("/*/*.csv", ["b/c.csv"]),
        ("/**/?.csv", ["a.csv", "b/c.csv"]),
        ("/two%20words[1].csv", ["two words[1].csv"]),
        ("/b/.e.csv", ["b/.e.csv"]),
    ],
)
def test_a_folder_or_a_glob_gives_its_files_in_the_order_of_their_names(top, path, expected):
    assert names(top, path) == expected


def test_the_operator_may_name_a_link_or_a_single_file(top):
    assert names(top, "/a.csv", prefix="mount") == ["a.csv"]
    assert names(top, "", prefix="data/a.csv") == [""]


@pytest.mark.parametrize("path", ["none", "*.npy", ".*/outside/a.csv", "pipe", "x" * 300])
def test_an_allowed_url_with_no_file_says_so(top, path):
    os.mkfifo(top / "data/pipe")
    assert "matches no file" in refusal(top, f"file://TOP/data/{path}")[1]


@pytest.mark.parametrize("swapped", ["b", "b/c.csv"])
def test_a_link_that_is_swapped_in_after_the_check_is_not_followed(top, swapped):
    (file,) = find_files(locate(f"file://{top}/data/b/c.csv", [f"file://{top}/data"], ""))
    file.check_unchanged()
    # The link leads to the very same file, so only its being a link can give it away.
    (top / "data" / swapped).rename(top / "outside/moved")
    (top / "data" / swapped).symlink_to(top / "outside/moved")
    with pytest.raises(SourceChanged, match=r"b/c\.csv"):
        file.check_unchanged()


def test_source_is_off_until_there_are_prefixes(top):
    with pytest.raises(Invalid, match="KMEANSD_SOURCES"):
        job_for_source({"source": f"file://{top}/data", "k": 1}, "", Settings())


@pytest.mark.parametrize(
    "text",
    ["/data", "file://data", "s3://", "s3:///a", "file:///a/../b", "file:///a/*", "s3://{x}"],
)
def test_a_prefix_that_could_be_misread_stops_the_service(text):
    with pytest.raises(SettingsError, match="KMEANSD_SOURCES"):
        Settings.from_env({"KMEANSD_SOURCES": text})
