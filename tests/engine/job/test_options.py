import numpy as np
import pytest

from kmeansd import fit
from kmeansd.base.errors import Invalid
from kmeansd.engine import CellNames, Data, resolve_options
from kmeansd.engine.runtime.arrays import MOST_LISTED

ROWS = [[0, 0], [0, 1], [5, 5], [5, 6]]


def resolved(**fields):
    return resolve_options(fields, Data(np.array(ROWS, float)))


@pytest.mark.parametrize(
    ("options", "pointer", "words"),
    [
        ({"init": "kmeans++"}, "/init", "Did you mean 'k-means++'?"),
        ({"init": "Forgy"}, "/init", "'random' for k random rows, or 'random-partition'"),
        ({"init": [["random"]]}, "/init", "init/0: Expected a name"),
        ({"algorithm": "elkan"}, "/algorithm", "lloyd, hartigan-wong"),
        ({"max_iter": 3}, "/max_iter", "Did you mean 'max_iterations'?"),
        ({"repeats": 0}, "/repeats", "whole number from 1"),
        ({"seed": -1}, "/seed", "whole number from 0"),
        ({"tolerance": float("nan")}, "/tolerance", "at least 0"),
        ({"tolerance": float("inf")}, "/tolerance", "at least 0"),
        ({"select_by": "purity"}, "/select_by", "silhouette"),
        ({"metrics": ["purity"]}, "/metrics", "label_column"),
        ({"metrics": ["centroid-index"]}, "/metrics", "true_centers"),
        ({"init": "otsu-var-part", "init_options": {"bin": 9}}, "/init_options", "'bins'"),
        ({"init": "otsu-var-part", "init_options": {"bins": 2.5}}, "/init_options/bins", "whole"),
        ({"initial_centers": [[0, 0]]}, "/k", "number of initial_centers"),
        ({"initial_centers": [[0], [1]]}, "/initial_centers", "2 finite numbers each"),
        ({"initial_centers": [[0, 0], [1]]}, "/initial_centers", "2 finite numbers each"),
        ({"initial_centers": [[0, 0], [1, np.inf]]}, "/initial_centers", "finite"),
        ({"initial_centers": ROWS[:2], "init": "random"}, "/init", "not both"),
        ({"weights": [1, -2, 1, 1]}, "/data/1", "Row 2 weighs -2"),
        ({"weights": [0, 0, 0, 0]}, "/weight_column", "weighs 0"),
        ({"weights": [1, 1]}, "/weights", "each of the 4 rows"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, pointer, words):
    with pytest.raises(Invalid) as refusal:
        fit(ROWS, 2, **options)
    assert refusal.value.pointer == pointer
    assert words in refusal.value.detail


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([], "no numbers"),
        ([[1, 2], [3]], "differ in length"),
        ([["1", "2"]], "real numbers"),
        ([1j], "real numbers"),
        ([[[1]]], "3 dimensions"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_what_is_not_a_matrix_is_refused(points, words):
    with pytest.raises(ValueError, match=words):
        fit(points, 1)


def test_a_fault_is_placed_in_the_callers_own_rows_and_columns():
    data = Data(np.array([[0, 0], [1, np.inf]]))
    with pytest.raises(Invalid, match="Row 8, column 'mass' is inf"):
        resolve_options({"k": 1}, data, CellNames(np.array([2, 7]), ["age", "mass"]))


def test_defaults():
    assert (resolved(k=2).repeats, resolved(k=2).refine) == (1, "auto")
    assert (resolved(k=2, init="random").repeats, resolved(k=2, init="random").refine) == (
        10,
        "none",
    )
    assert resolved(k=2, init="var-part", repeats=50).runs_total == 1
    assert resolved(k=2, algorithm=["lloyd", "hartigan-wong"]).select_by == "objective"
    assert resolved(k=2, algorithm=["lloyd", "k-medians"]).select_by == "silhouette"
    assert resolved(k=[2, 3]).select_by == "silhouette"
    assert resolved(k="auto").ks == (2, 3)


def test_pythons_own_types_are_taken():
    options = resolved(
        k=range(2, 4),
        init=np.array(["random", "greedy-k-means++", "random"]),
        init_options={"candidates": np.int64(3), "bins": None},
        metrics="silhouette",
        seed=np.uint8(3),
        repeats=2.0,
        tolerance=np.float32(0.5),
        true_centers=((0, 0), (1, 1)),
    )
    assert options == resolved(
        k=[2, 3],
        init=["random", "greedy-k-means++"],
        init_options={"candidates": 3},
        metrics=["silhouette"],
        seed=3,
        repeats=2,
        tolerance=0.5,
        true_centers=[[0, 0], [1, 1]],
    )


def test_resolved_options_resolve_to_themselves():
    options = resolved(k="auto", init=["auto", "greedy-k-means++"], init_options={"candidates": 3})
    assert resolved(**options.to_dict()) == options


@pytest.mark.parametrize("field", ["initial_centers", "fixed_centers", "true_centers"])
def test_centers_may_be_too_many_to_be_held_as_lists(field):
    points = np.random.default_rng(0).random((200, MOST_LISTED // 100 + 1))
    result = fit(
        points, 101, max_iterations=0, **{field: points[: 100 + (field != "fixed_centers")]}
    )
    assert result.k == 101


@pytest.mark.parametrize("constraint", [{"min_size": 1}, {"fixed_centers": [[2] * MOST_LISTED]}])
def test_many_initial_centers_go_with_a_constraint(constraint):
    points = np.eye(4, MOST_LISTED)
    result = fit(points, initial_centers=points[:2], max_iterations=0, **constraint)
    assert result.centers[-2:].tolist() == points[:2].tolist()
