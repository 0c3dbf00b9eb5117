"""Says what the clusters of a fit of texts are about, in its result and in its profile."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kmeansd import engine
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.prose.topics import keyword_presence, topics_of

LONGEST_EXAMPLE = 1000  # characters


def with_topics(
    outcome: engine.Outcome, texts: Sequence[str], columns: list[str]
) -> engine.Outcome:
    """Returns the outcome with a topic for each cluster. `columns` are the embedding's."""
    topics = topics_of(texts, outcome.labels, outcome.result.k)
    return outcome._replace(result=replace(outcome.result, topics=topics, columns=columns))


def profile_topics(
    result: engine.Result,
    texts: Sequence[str],
    weights: Floats | None,
    labels: Ints,
    distances: Floats,
    **about_rows: Any,
) -> dict[str, Any]:
    """Returns the profile of texts. Its columns are the keywords, and a mean is the share of the
    texts that have one. `about_rows` is as for `profile_clusters`.
    """
    assert result.topics is not None
    keywords, matrix = keyword_presence(texts, result.topics)
    points = engine.Data(matrix, weights).point_set(engine.Control())
    sizes, numbers = result.sizes.tolist(), about_rows["row_numbers"]
    profile = engine.profile_clusters(points, labels, distances, sizes, keywords, **about_rows)
    for cluster, topic in zip(profile["clusters"], result.topics, strict=True):
        cluster |= {"name": topic["name"], "keywords": list(topic["keywords"])}
        if topic["keywords"]:
            cluster["summary"] = ", ".join(topic["keywords"])
        for example in cluster["examples"]:
            row = example["row"] if numbers is None else np.searchsorted(numbers, example["row"])
            example["text"] = texts[row][:LONGEST_EXAMPLE]
    return profile
