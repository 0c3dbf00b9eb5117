"""Defines colours that colour-blind readers can tell apart, and assigns them to clusters."""

import numpy as np

# Okabe and Ito's set (2008) without its black and pale yellow, then four of Paul Tol's.
PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#332288",
    "#999933",
    "#882255",
    "#999999",
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p")


def styles_for(centers: np.ndarray) -> np.ndarray:
    """Returns each cluster's style, which is a position in PALETTE and MARKERS.

    `centers` are in the plot's coordinates. With more clusters than colours, each cluster in turn
    takes the colour whose nearest use so far is farthest away, so that neighbours differ.
    """
    styles = np.arange(len(centers))
    if len(centers) <= len(PALETTE):
        return styles
    extent = np.ptp(centers, axis=0)
    scaled = (centers - centers.min(axis=0)) / np.where(extent > 0, extent, 1)
    nearest_use = np.full((len(centers), len(PALETTE)), np.inf)
    for cluster, center in enumerate(scaled):
        style = styles[cluster] = nearest_use[cluster].argmax()
        distances = np.square(scaled - center).sum(axis=1)
        nearest_use[:, style] = np.minimum(nearest_use[:, style], distances)
    return styles
