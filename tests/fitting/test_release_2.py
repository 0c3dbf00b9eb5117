"""What the second release pickled and saved still opens."""

import gzip
import pickle
from pathlib import Path

import pandas as pd
import pytest
import yaml

from kmeansd import load

STORED = yaml.safe_load(Path(__file__).with_name("fits_of_release_2.yaml").read_text())
# It was fitted with `shop` as the id, `kind` as a category, -9 as empty, and min-max scaling.
SHOPS = pd.DataFrame(
    {"shop": list("abcde"), "rent": [1.5, 2.5, -9, 8.5, 9.5], "kind": ["bar"] * 3 + ["inn"] * 2}
)


@pytest.mark.parametrize("form", ["pickled", "saved"])
def test_a_fit_of_a_table_opens_whole(tmp_path, form):
    (tmp_path / "fit").write_bytes(content := gzip.decompress(STORED[form]))
    result = pickle.loads(content) if form == "pickled" else load(tmp_path / "fit")
    assert result.centers.tolist() == [[2, 1, 0], [9, 0, 1]]
    assert (result.ids, result.labels.tolist()) == (list("abcde"), [0, 0, -1, 1, 1])
    with pytest.warns(UserWarning, match="1 of 5 rows had an empty cell"):
        assert result.predict(SHOPS[::-1][["kind", "rent"]]).tolist() == [1, 1, -1, 0, 0]
    assert result.profile(SHOPS)["clusters"][1]["examples"][0] == {"row": 3, "id": "d"}
    assert result.plot(kind="candidates").startswith(b"<")


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_pickled_fit_has_no_scores_and_says_so():
    result = pickle.loads(gzip.decompress(STORED["pickled"]))
    with pytest.warns(UserWarning, match="no scores"):
        details = result.details(SHOPS[:2])
    assert (details["second"], details["score"]) == ([1, 1], [None, None])


def test_a_pickled_estimator_opens():
    """It was fitted on [[1, 2], [1, 3], [9, 9], [9, 8]]."""
    estimator = pickle.loads(gzip.decompress(STORED["estimator"]))
    assert estimator.transform([[1, 8.5]]).tolist() == [[6, 8]]
