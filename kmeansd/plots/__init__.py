"""Draws the plots of a finished fit, as the bytes of an SVG or PNG file.

The same arguments give the same bytes, from any thread. matplotlib is slow to import, so it is
loaded by the first plot and not with this package.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.engine import Result
from kmeansd.pipeline.finished import Finished
from kmeansd.pipeline.model import Model

if TYPE_CHECKING:
    from kmeansd.plots.view import View

KINDS = ("clusters", "candidates", "profile", "changes")
MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}


def plot(finished: Finished, kind: str, image_format: str, compact: bool) -> bytes:
    """Draws one of the `KINDS` of plot. `compact` asks for a size that suits a phone."""
    look: dict[str, Any] = {"image_format": image_format, "compact": compact}
    if kind == "profile":
        return plot_profile(finished.profile(), **look)
    if kind == "candidates":
        return plot_candidates(finished.result(), select_by=finished.select_by(), **look)
    if kind == "changes":
        return plot_changes(finished.result(), **look)
    if not finished.has_rows:
        return plot_centers(finished.result(), finished.model(), **look)
    rows = finished.labelled_rows()
    return plot_clusters(rows.points, rows.labels, finished.result(), finished.model(), **look)


def plot_clusters(
    points: np.ndarray,
    labels: np.ndarray,
    result: Result,
    model: Model,
    *,
    image_format: str = "svg",
    compact: bool = False,
) -> bytes:
    """Draws the rows, coloured by cluster, with the centers.

    `points` are in the data's units, and may be a sample of the clustered rows. If they are many,
    only a sample of them is read.
    """
    from kmeansd.plots.attributes import view_with_attributes
    from kmeansd.plots.canvas import render
    from kmeansd.plots.clusters import draw_clusters
    from kmeansd.plots.view import view_of

    codebook, centers = model.codebook, result.centers
    if attributes := codebook.attributes:
        view = view_with_attributes(points, labels, centers, attributes, codebook.transform)
    else:
        view = view_of(
            points,
            labels,
            centers,
            model.columns,
            codebook.transform,
            directions=codebook.encoder.unit_rows,
            transform_rows=codebook.transform_rows,
        )
    view = replace(_with_scales(view, model), sizes=result.sizes)
    return render(lambda figure: draw_clusters(figure, view, result), image_format, compact)


def plot_centers(
    result: Result, model: Model, *, image_format: str = "svg", compact: bool = False
) -> bytes:
    """Draws the centers alone, for a model that has no rows."""
    from kmeansd.plots.attributes import as_map
    from kmeansd.plots.canvas import render
    from kmeansd.plots.clusters import draw_clusters
    from kmeansd.plots.view import view_of

    codebook, centers = model.codebook, result.centers
    # The centers stand in for the rows, so that the axes are their own principal components.
    view = view_of(
        centers,
        np.zeros(len(centers), int),
        centers,
        result.columns or model.columns,
        codebook.transform,
        directions=codebook.encoder.unit_rows,
    )
    if codebook.attributes and codebook.attributes.names == codebook.attributes.geo:
        view = as_map(view)
    view = _with_scales(view, model)
    view = replace(view, points=view.points[:0], labels=view.labels[:0], sizes=result.sizes)
    return render(lambda figure: draw_clusters(figure, view, result), image_format, compact)


def _with_scales(view: "View", model: Model) -> "View":
    """Tells the view which of the model's columns are logs, ranks, dates or a longitude."""
    view = replace(view, notations=model.recipe.notations if model.recipe else {})
    if attributes := model.codebook.attributes:
        return replace(
            view, knees=attributes.logs, longitude=attributes.geo[1] if attributes.geo else None
        )
    return view


def plot_candidates(
    result: Result, *, select_by: str, image_format: str = "svg", compact: bool = False
) -> bytes:
    """Draws how the job's candidates compare.

    If `k=auto` chose k by its evidence, the plot shows that evidence. Otherwise, with several k, it
    shows SSE and the score against k; and with one k, the spread of SSE for each method.
    """
    from kmeansd.plots.by_evidence import draw_by_evidence
    from kmeansd.plots.by_k import draw_by_k
    from kmeansd.plots.by_method import draw_by_method
    from kmeansd.plots.canvas import render

    if result.k_choice:
        return render(lambda figure: draw_by_evidence(figure, result), image_format, compact)
    several_ks = len({candidate["k"] for candidate in result.candidates}) > 1
    draw = draw_by_k if several_ks else draw_by_method
    return render(lambda figure: draw(figure, result, select_by), image_format, compact)


def plot_profile(
    profile: Mapping[str, Any], *, image_format: str = "svg", compact: bool = False
) -> bytes:
    """Draws each cluster's mean in the columns that the clusters explain best."""
    from kmeansd.plots.canvas import render
    from kmeansd.plots.profile import draw_profile

    return render(lambda figure: draw_profile(figure, profile), image_format, compact)


def plot_changes(result: Result, *, image_format: str = "svg", compact: bool = False) -> bytes:
    """Draws the flows of rows from the clusters that were followed to the result's own."""
    if (changes := result.changes) is None:
        raise Invalid("Only a fit that follows another has changes. Choose another kind.", "/kind")
    from kmeansd.plots.canvas import render
    from kmeansd.plots.changes import draw_changes

    return render(lambda figure: draw_changes(figure, changes), image_format, compact)
