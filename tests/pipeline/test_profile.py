"""The profile of a table: in the data's units, and from the cells that were really there."""

import pickle

import numpy as np
import polars as pl
import pytest

import kmeansd
from kmeansd.base.short_names import ShortNames

SIDE = [0, 0, 0, 100, 100, 100]


def fitted(cells, **options):
    frame = pl.DataFrame({"side": np.multiply(SIDE, 1e6), "x": cells})
    return kmeansd.fit(frame, 2, **options), frame


def column_x(profile, name="x"):
    return next(column for column in profile["columns"] if column["name"] == name)


def test_filled_cells_do_not_count_though_a_real_one_equals_the_mean():
    fit, frame = fitted([10, None, 20, 50, None, 120], missing="mean")
    for profile in (fit.profile(), pickle.loads(pickle.dumps(fit)).profile(frame)):
        column = column_x(profile)
        assert column["cluster_means"] == [15, 85]
        assert column["std"] == pytest.approx(np.std([10, 20, 50, 120]))


def test_a_filled_category_has_the_shares_of_the_answers_given():
    fit, _ = fitted(["a", "a", "a", "b", None, None], missing="mean", category_columns=["x"])
    assert column_x(fit.profile(), "x=b")["cluster_means"] == [0, 1]


def test_a_box_is_named_by_its_tick():
    fit, _ = fitted(["x"] * 3 + [None] * 3, category_columns=["x"], empty_as_value=["x"])
    ticked, unticked = (each["summary"] for each in fit.profile()["clusters"])
    assert "all x (100% against 50%)" in ticked
    assert "never x (0% against 50%)" in unticked


def test_clusters_that_stand_out_alike_are_told_apart():
    rest = [[0, 0, 0, -4], [0, 0, 0, 6]] * 10
    rows = np.array([*rest, [99, 99, 99, -4], [99, 99, 99, 6]], float)
    fit = kmeansd.fit(rows, initial_centers=[[0, 0, 0, 1], *rows[-2:].tolist()])
    endings = [each["summary"].rpartition(", ")[2] for each in fit.profile()["clusters"][1:]]
    assert endings == ["x4 low (-4 against 1)", "x4 high (6 against 1)"]


def test_a_cluster_with_no_real_cell_has_no_mean():
    fit, _ = fitted([1, 2, 6, None, None, None], missing="mean")
    assert column_x(fit.profile())["cluster_means"] == [3, None]
    assert fit.plot(kind="profile").startswith(b"<")


@pytest.mark.parametrize(
    ("cells", "options", "typical", "phrase"),
    [
        ([1, 2, 30, 40, 50, 9000], {"log_columns": ["x"]}, [2, 50], "x high (typically 50 against"),
        (
            ["low", "low", "mid", "high", "high", "mid"],
            {"ordinal_columns": {"x": ["low", "mid", "high"]}},
            ["low", "high"],
            "x high (high against mid)",
        ),
        (
            [f"{year}-03-0{day}" for year in (2019, 2025) for day in (1, 2, 6)],
            {"date_columns": ["x"]},
            ["2019-03-03", "2025-03-03"],
            "x late (2025-03-03 against 2022-03-03)",
        ),
    ],
)
def test_a_typical_value_is_quoted(cells, options, typical, phrase):
    profile = fitted(cells, **options)[0].profile()
    assert column_x(profile)["cluster_typical"] == typical
    assert phrase in profile["clusters"][1]["summary"]


def test_longitudes_stay_within_180_degrees():
    places = pl.DataFrame({"lat": [0.0] * 4, "lon": [179, -177, -150, -152]})
    column = column_x(kmeansd.fit(places, 2, geo_columns=["lat", "lon"]).profile(), "lon")
    assert sorted(column["cluster_means"]) == pytest.approx([-179, -151])
    assert column["mean"] == pytest.approx(-165)


QUESTION = "On a scale from one to ten, how happy were you on your last visit to us with the"


@pytest.mark.parametrize("limit", [18, 36, 80])
@pytest.mark.parametrize(
    "form",
    [f"{QUESTION} {{}}?", f"{QUESTION} {{}} {QUESTION}", f"{QUESTION}_{{}}".replace(" ", "_")],
)
def test_long_names_keep_what_tells_them_apart(form, limit):
    names = {word: form.format(word) for word in ("staff", "price", "food")}
    short = ShortNames(names.values())
    for word, name in names.items():
        assert word in short.of(name, limit)
        assert len(short.of(name, limit)) <= limit


def test_the_summary_and_the_plots_keep_it():
    fit = kmeansd.fit(pl.DataFrame({f"{QUESTION} {each}?": SIDE for each in ("staff", "food")}), 2)
    for text in (fit.profile()["clusters"][0]["summary"], fit.plot(), fit.plot(kind="profile")):
        assert "staff?" in str(text)
        assert "food?" in str(text)
