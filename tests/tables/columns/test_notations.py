"""Ranks, dates, amounts and empty answers: each asked for by name, and read alike in new rows."""

from datetime import date

import numpy as np
import orjson
import polars as pl
import pytest

import kmeansd
from kmeansd.base.errors import Invalid
from kmeansd.pipeline.recipe import Recipe
from tests.tables.support import codes, learned, read

RISK = {"risk": ["low", "mid", "high"]}
MARCH_4 = (date(2025, 3, 4) - date(1970, 1, 1)).days


def column(name, *cells):
    return f"n,{name}\n" + "".join(f'{n},"{cell}"\n' for n, cell in enumerate(cells))


def numbers(text, **fields):
    """The last clustered column, which a stored recipe must read as the fit did."""
    _, recipe, rows = learned(text, **fields)
    stored = Recipe.from_record(orjson.loads(orjson.dumps(recipe.to_record())))
    assert stored.rows_of(read(text)).points.tolist() == rows.points.tolist()
    return rows.points[:, -1].tolist()


def test_words_are_their_ranks_whatever_their_case():
    text = column("risk", "High", "low", "NA", " mid")
    assert numbers(text, ordinal_columns=RISK) == [2, 0, 1]
    assert numbers(text, ordinal_columns=RISK, missing="mean") == [2, 0, 1, 1]


def test_a_rank_may_be_spelled_like_an_empty_cell_or_a_number():
    ranks = {"cars": ["None", "1", "2", "more"]}
    assert numbers(column("cars", "2", "None", "more", "1"), ordinal_columns=ranks) == [2, 0, 3, 1]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["2025-03-04", "1969-12-31", "2025/3/4"], [MARCH_4, -1, MARCH_4]),
        (["Mar 4, 2025", "Tuesday, March 4th 2025", "4 Mar 2025", "04-MAR-25"], [MARCH_4] * 4),
        (["2025-03", "March 2025"], [MARCH_4 - 3] * 2),
        (["04/03/2025", "14/03/2025"], [MARCH_4, MARCH_4 + 10]),
        (["03/04/2025 6:00\u202fPM", "03/14/25"], [MARCH_4 + 0.75, MARCH_4 + 10]),
        (["04.03.2025", "05.03.2025"], [MARCH_4, MARCH_4 + 1]),
        (["2025-03-04T12:00:00Z", "2025-03-04 11:30:00.0+05:30"], [MARCH_4 + 0.5, MARCH_4 + 0.25]),
        ([45720, 45721.5], [MARCH_4, MARCH_4 + 1.5]),
        ([20250304, 19700102], [MARCH_4, 1]),
        ([202503, 197002], [MARCH_4 - 3, 31]),
        ([MARCH_4 * 86_400] * 2, [MARCH_4] * 2),
        ([MARCH_4 * 86_400_000] * 2, [MARCH_4] * 2),
        ([1970, 1971], [0, 365]),
    ],
)
def test_dates_are_days_from_1970(cells, days):
    assert numbers(column("on", *cells), date_columns=["on"]) == days


def test_new_dates_are_read_in_the_order_that_the_fit_found():
    _, recipe, rows = learned(column("on", "14/03/2025", "04/03/2025"), date_columns=["on"])
    assert not rows.warnings
    assert recipe.rows_of(read(column("on", "04/03/2025"))).points[0, 1] == MARCH_4
    _, _, rows = learned(column("on", "03/04/2025", "03/05/2025"), date_columns=["on"])
    assert (rows.points[0, 1], codes(rows)) == (MARCH_4, ["date_order_guessed"])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["€1.5M", "€536K", "€0", "-€2bn"], [1.5e6, 536e3, 0, -2e9]),
        (["$1.5m", "$2 million", "($3k)"], [1.5e6, 2e6, -3e3]),
        (["72 kg", "64.5KG", "NA", "80"], [72, 64.5, 80]),
        (["72,5 kg", "1.072,5 kg"], [72.5, 1072.5]),
        (["5m", "1.5 m"], [5, 1.5]),
        (["300 K", "310 K"], [300, 310]),
        (["950", "12", "1.5K"], [950, 12, 1500]),
        (["1 year", "3 years"], [1, 3]),
        (["USD 12", "1.5k USD"], [12, 1500]),
        (["60 m²", "75 m²"], [60, 75]),
        (["12 km/h", "\u22123 km/h"], [12, -3]),
    ],
)
def test_amounts_are_numbers_where_they_are_named(cells, values):
    assert numbers(column("a", *cells), columns=["a"]) == values


def test_new_amounts_may_be_bare_but_not_in_another_unit():
    _, recipe, _ = learned(column("a", "€1.5M", "€536K"), columns=["a"])
    assert recipe.rows_of(read(column("a", "€12", "14"))).points.tolist() == [[12], [14]]
    with pytest.raises(Invalid, match="mixes units"):
        recipe.rows_of(read(column("a", "$12", "$14")))


def test_an_empty_answer_is_a_value():
    fields = {"category_columns": ["bus"], "empty_as_value": ["bus"]}
    text = column("bus", "Bus", "", "Bus")
    assert learned(text, **fields)[1].attributes.categories == {"bus": ["(empty)", "Bus"]}
    assert numbers(text, **fields) == [1, 0, 1]


@pytest.mark.parametrize(
    ("cells", "fields", "says"),
    [
        (["low", "huge"], {"ordinal_columns": RISK}, "Row 2, column 'risk': 'huge' is none of"),
        (["low"], {"ordinal_columns": {"risk": ["low", "Low"]}}, "'Low' is listed twice"),
        (["low"], {"ordinal_columns": RISK, "log_columns": ["risk"]}, "already in log_columns"),
        (["2025-03-04", "2025-02-30"], {"date_columns": ["risk"]}, "'2025-02-30' is not a date"),
        (["1e90", "2"], {"date_columns": ["risk"]}, "'1e90' is not a date"),
        (["72 kg", "70 kg", "160 lb"], {"columns": ["risk"]}, "'risk': '160 lb' mixes units"),
        (["€1M", "€2M", "$3M"], {"columns": ["risk"]}, "'risk': '.3M' mixes units"),
        (["72 kg", "70 kg", "heavy"], {"columns": ["risk"]}, "'heavy' is not a number"),
        (["1", "2", "3x"], {"columns": ["risk"]}, "'3x' is not a number"),
        (["a", ""], {"empty_as_value": ["risk"]}, "Name 'risk' in category_columns"),
        (["a", "b"], {"log_columns": ["risk"]}, "'a' is not a number"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(cells, fields, says):
    with pytest.raises(Invalid, match=says):
        learned(column("risk", *cells), **fields)


def test_a_center_on_a_log_scale_is_given_in_the_units_of_the_data():
    # The knee is 1, so these are at ln 2, ln 8, ln 1,000 and ln 100,000, and at minus those.
    spend = np.array([1.0, 7, 999, 99_999])
    frame = pl.DataFrame({"spend": [*spend, *-spend]})
    starts = [[-5000], [-2], [2], [5000]]
    fit = kmeansd.fit(frame, initial_centers=starts, log_columns=["spend"])
    assert np.sort(fit.centers[:, 0]) == pytest.approx([-9999, -3, 3, 9999])
    in_cents = kmeansd.fit(frame * 100, initial_centers=np.multiply(starts, 100), log_columns=[0])
    assert in_cents.centers == pytest.approx(100 * fit.centers)
    with pytest.raises(Invalid, match="log_columns"):
        kmeansd.fit(frame, 2, log_columns=["spend"], algorithm="spherical")


def test_a_saved_fit_reads_a_frame_as_it_read_its_own(tmp_path):
    frame = pl.DataFrame(
        {
            "spend": ["€1K", "€2K", "€1M", None],
            "risk": ["low", "low", "high", "mid"],
            "on": [date(2019, 1, 1), date(2019, 2, 1), date(2025, 1, 1), date(2025, 3, 4)],
            "bus": ["Bus", "Bus", None, None],
        }
    )
    fields = {"log_columns": ["spend"], "ordinal_columns": RISK, "date_columns": ["on"]}
    fields |= {"category_columns": ["bus"], "empty_as_value": ["bus"], "missing": "mean"}
    fit = kmeansd.fit(frame, 2, normalize="z-score", **fields)
    assert fit.labels.tolist() == [0, 0, 1, 1]
    assert fit.columns == ["spend", "risk", "on", "bus=(empty)", "bus=Bus"]
    fit.save(tmp_path / "fit.npz")
    with pytest.warns(UserWarning, match="empty cell"):
        assert kmeansd.load(tmp_path / "fit.npz").predict(frame[::-1]).tolist() == [1, 1, 0, 0]
    again = kmeansd.fit(frame, **fit.options)
    assert again.centers.tolist() == fit.centers.tolist()
