"""Each cluster's commonest value in each category."""

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.engine.points.data import Data
from kmeansd.engine.runtime.arrays import Floats, Ints


def modes_of(
    data: Data, attributes: Attributes, labels: Ints, centers: Floats, outliers: Ints
) -> list[dict[str, str]]:
    """Returns, for each cluster, the value of each category that has the most weight in it.

    Outliers do not count. Among values that tie, the one with the greatest share in the center
    wins, and then the first.
    """
    modes: list[dict[str, str]] = [{} for _ in centers]
    weights = np.ones(len(labels)) if data.weights is None else data.weights.copy()
    weights[outliers] = 0
    categories = zip(attributes.categories.items(), attributes.spans(), strict=True)
    for column, ((name, values), span) in enumerate(categories, attributes.first_category):
        cells = labels.astype(np.intp) * len(values) + data.points[:, column].astype(np.intp)
        counts = np.bincount(cells, weights, len(centers) * len(values))
        counts = counts.reshape(len(centers), -1)
        commonest = counts == counts.max(axis=1, keepdims=True)
        codes = np.where(commonest, centers[:, span], -np.inf).argmax(axis=1)
        for own, code in zip(modes, codes.tolist(), strict=True):
            own[name] = values[code]
    return modes
