"""Pictures of a result: arrays and the result's summary in, SVG or PNG bytes out.

The same arguments give the same bytes, from any thread. matplotlib is slow to import, so it is
loaded by the first plot and not with this package.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kmeansd.base.attributes import Attributes

MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}


def plot_clusters(
    points: np.ndarray,
    labels: np.ndarray,
    summary: Mapping[str, Any],
    *,
    columns: Sequence[str],
    sizes: Sequence[int] | None = None,
    transform: Callable[[np.ndarray], np.ndarray] | None = None,
    transform_rows: Callable[[Any], Any] | None = None,
    directions: bool = False,
    attributes: Attributes | None = None,
    image_format: str = "svg",
    compact: bool = False,
) -> bytes:
    """The rows coloured by cluster, with the centers.

    `points` are in the input's units, and only a sample of them is read. `transform` takes them to
    the space in which they were clustered. `compact` asks for a figure that suits a phone.
    `sizes` are those of the whole clusters, where `points` may be a sample already. For
    `transform_rows` and `directions`, see `view_of`.
    """
    from kmeansd.plots.attributes import view_with_attributes
    from kmeansd.plots.canvas import render
    from kmeansd.plots.clusters import draw_clusters
    from kmeansd.plots.view import view_of

    centers = np.array(summary["centers"], float)
    directions = directions or summary["algorithm"] == "spherical"
    if attributes:
        view = view_with_attributes(points, labels, centers, attributes, transform)
    else:
        view = view_of(
            points,
            labels,
            centers,
            columns,
            transform,
            directions=directions,
            transform_rows=transform_rows,
        )
    if sizes is not None:
        view = replace(view, sizes=np.array(sizes))
    return render(lambda figure: draw_clusters(figure, view), image_format, compact)


def plot_candidates(
    summary: Mapping[str, Any], *, select_by: str, image_format: str = "svg", compact: bool = False
) -> bytes:
    """SSE and the selection score against k or, with one k, the spread of SSE for each method."""
    from kmeansd.plots.by_evidence import draw_by_evidence
    from kmeansd.plots.by_k import draw_by_k
    from kmeansd.plots.by_method import draw_by_method
    from kmeansd.plots.canvas import render

    if "k_choice" in summary:
        return render(lambda figure: draw_by_evidence(figure, summary), image_format, compact)
    several_ks = len({candidate["k"] for candidate in summary["candidates"]}) > 1
    draw = draw_by_k if several_ks else draw_by_method
    return render(lambda figure: draw(figure, summary, select_by), image_format, compact)


def plot_profile(
    profile: Mapping[str, Any], *, image_format: str = "svg", compact: bool = False
) -> bytes:
    """Each cluster's mean in the columns that the clusters explain best."""
    from kmeansd.plots.canvas import render
    from kmeansd.plots.profile import draw_profile

    return render(lambda figure: draw_profile(figure, profile), image_format, compact)
