"""Bounds the room that the names of columns and categories take in a result and its profile.

Both repeat them, for each value of a category and for each cluster, so a small table with long
names could give a very large answer.
"""

import heapq
import json
from collections.abc import Sequence
from dataclasses import replace

from kmeansd import engine
from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.engine.measures.profile import FEATURES


def within_name_limit(
    options: engine.Options, columns: Sequence[str], attributes: Attributes | None, limit: int
) -> engine.Options:
    """Returns the options, or raises Invalid if the repeated names could take over `limit` bytes.

    If the job chooses its own k, `k_max` is lowered instead, as far as it takes.
    """
    categories = attributes.categories if attributes else {}
    # The result's `columns` has `name=value` for each value.
    once = sum(_size(name) * len(own) + sum(map(_size, own)) for name, own in categories.items())
    # A cluster has a mode for each category, and in the profile a few features and their summary.
    modes = sum(_size(name) + max(map(_size, own), default=0) for name, own in categories.items())
    per_cluster = modes + 2 * sum(map(_size, heapq.nlargest(FEATURES, columns, key=len)))
    if options.chooses_k and per_cluster:
        most_k = max(options.k_min, (limit - once) // per_cluster)
        options = replace(options, k_max=min(options.k_max, most_k))
    if (size := once + max(options.ks) * per_cluster) > limit:
        raise Invalid(
            "The result and its profile repeat the names of columns and categories for each value "
            f"and cluster. Here they could come to {size:,} bytes, past this service's limit of "
            f"{limit:,} (KMEANSD_MAX_NAME_BYTES). Shorten the longest names and values, or leave "
            "their columns out.",
            "/category_columns" if once > limit else "/k",
        )
    return options


def _size(text: str) -> int:
    """Returns the bytes that the text takes in JSON."""
    return len(json.dumps(text, ensure_ascii=False).encode(errors="replace"))
