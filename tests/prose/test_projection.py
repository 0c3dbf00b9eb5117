import numpy as np

from kmeansd.engine.scaling import to_unit_length
from kmeansd.prose.projection import MEANING_AXES, Projection


def test_only_a_meaning_off_the_fitted_axes_is_novel():
    rng, spreads = np.random.default_rng(0), np.repeat([1, 0.05], [MEANING_AXES // 2, 136])
    fitted, alike, other = (
        to_unit_length(rng.standard_normal((400, 200)) * each)
        for each in (spreads, spreads, spreads[::-1])
    )
    texts = ["word"] * 400
    projection = Projection.fit(texts, fitted)
    assert np.mean(projection.rows(texts, alike)[:, -1] > 0) < 0.1
    assert projection.rows(texts, other)[:, -1].min() > 0.8
