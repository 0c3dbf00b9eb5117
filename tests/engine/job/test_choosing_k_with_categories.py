import numpy as np
import polars as pl
import pytest

from kmeansd import fit
from kmeansd.engine.job.choosing_k.categories import CategoryJudge
from tests.shared_data import shared_path

ROWS = 600


def auto(columns):
    result = fit(pl.DataFrame(columns), "auto", prepare="auto", threads=1)
    return result.k, [warning["code"] for warning in result.warnings]


def words(codes):
    return [f"v{code}" for code in codes]


def unrelated(rng, count):
    return {f"noise{j}": words(rng.integers(2 + j, size=ROWS)) for j in range(count)}


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3])
def test_unrelated_categories_do_not_multiply_the_clusters(count):
    rng = np.random.default_rng(0)
    corners = rng.integers(2, size=(2, ROWS)) * 10 + rng.normal(size=(2, ROWS))
    columns = {"age": corners[0], "spend": corners[1], "flat": np.ones(ROWS)}
    assert auto(columns | unrelated(rng, count))[0] == 4


def test_unrelated_categories_alone_are_no_clusters():
    assert auto(unrelated(np.random.default_rng(0), 4))[1] == ["weak_structure"]


@pytest.mark.slow
@pytest.mark.parametrize(("k", "loyalty"), [(2, 0.8), (10, 0.85), (4, 0.6)])
def test_classes_that_show_only_in_their_answers(k, loyalty):
    rng = np.random.default_rng(0)
    usual = rng.integers(4, size=(16, k))[:, rng.integers(k, size=ROWS)]
    answers = np.where(rng.random(usual.shape) < loyalty, usual, rng.integers(4, size=usual.shape))
    assert auto({f"q{j}": words(own) for j, own in enumerate(answers)}) == (k, [])


@pytest.mark.parametrize("copies", [1, 3])
def test_each_category_that_a_split_decides_is_worth_a_bit_and_the_split_costs_one(copies):
    rows, ones = np.random.default_rng(0).normal(size=(20_000, 1)), np.ones(20_000)
    labels = np.arange(len(rows), dtype=np.int32) % 2
    judge = CategoryJudge(rows, ones, len(rows), None, np.tile(labels, (copies, 1)))
    assert judge.verdict(labels).evidence == pytest.approx((copies - 1) * np.log(2), abs=0.002)


@pytest.mark.slow
def test_the_two_parties_and_the_three_species():
    votes = pl.read_csv(shared_path("mixed/votes.csv.gz")).drop("label")
    penguins = pl.read_csv(shared_path("raw/penguins.csv"), null_values="NA")
    assert (auto(votes)[0], auto(penguins)[0]) == (2, 3)
