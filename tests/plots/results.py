"""Made-up clusterings and summaries to draw."""

import xml.etree.ElementTree as ElementTree
from dataclasses import fields

import numpy as np

from kmeansd.engine import Codebook, Result
from kmeansd.pipeline.layout import Layout
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.recipe import Recipe


def result_with(**given):
    """Returns a result that has only these fields."""
    return Result(**{each.name: given.get(each.name) for each in fields(Result)})


def fitted(centers, labels, columns):
    """Returns the result and the model of a fit that ended at these centers."""
    result = result_with(centers=centers, sizes=np.bincount(labels, minlength=len(centers)))
    layout = Layout(list(columns), list(range(len(columns))), len(columns), named=True)
    return result, Model(
        Codebook(centers, "euclidean", None, "float64"), Recipe(layout, "drop", None)
    )


def blobs(rows, columns, k, spread=0.04):
    generator = np.random.default_rng(1)
    centers = generator.random((k, columns))
    centers = centers[np.lexsort(centers.T[::-1])]
    labels = (np.arange(rows) % k).astype(np.int32)
    points = centers[labels] + generator.normal(0, spread, (rows, columns))
    return points, labels, centers


def candidate(init, sse, k=3, algorithm="lloyd", spread=0.0, score=None):
    return {
        "k": k,
        "init": init,
        "algorithm": algorithm,
        "runs": 10 if spread else 1,
        "score": sse if score is None else score,
        "sse": {"min": sse, "mean": sse + spread, "std": spread * 0.8},
    }


def summary_of(candidates, winner=0):
    return result_with(**candidates[winner], candidates=candidates)


def texts(svg):
    elements = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(element.itertext()) for element in elements]
