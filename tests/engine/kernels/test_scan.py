import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kmeansd.engine import Codebook


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("columns", [1, 2, 3, 4, 5, 7, 40])
def test_a_row_gets_the_same_answer_alone_as_among_many(metric, dtype, columns):
    rng = np.random.default_rng(0)
    # The first rows are whole numbers, so that they tie exactly.
    rows = np.vstack([rng.integers(0, 3, (30, columns)), rng.random((30, columns))]).astype(dtype)
    model = Codebook(rng.integers(0, 3, (21, columns)).astype(float), metric, None, dtype)
    labels, distances = model.predict(rows)
    for count in (1, 3):
        answers = [model.predict(rows[at : at + count]) for at in range(0, len(rows), count)]
        np.testing.assert_array_equal(np.hstack(answers), [labels, distances])
    expected = cdist(rows[:30], model.centers, metric.replace("manhattan", "cityblock"))
    np.testing.assert_array_equal(labels[:30], expected.argmin(axis=1))
