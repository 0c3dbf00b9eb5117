"""Measures of how well the clusters agree with known classes."""

import numpy as np

from kmeansd.engine.measures.partition import Contingency, Partition
from kmeansd.engine.runtime.arrays import Floats, Ints


def purity(partition: Partition) -> float:
    table = partition.contingency
    return _sum_of_maxima(table.cells, table.clusters) / table.cluster_totals.sum()


def adjusted_rand(partition: Partition) -> float:
    table = partition.contingency
    if _identical(table):
        return 1.0

    def share_of_pairs(groups: Floats) -> float:
        """Returns the share of all pairs of rows that lie within one of these groups."""
        return (groups * (groups - table.one_row)).sum() / (1 - table.one_row)

    in_cluster = share_of_pairs(table.cluster_totals)
    in_class = share_of_pairs(table.class_totals)
    by_chance = in_cluster * in_class
    return (share_of_pairs(table.cells) - by_chance) / ((in_cluster + in_class) / 2 - by_chance)


def normalized_mutual_information(partition: Partition) -> float:
    return 1 - variation_of_information(partition)


def variation_of_information(partition: Partition) -> float:
    """Returns the variation of information over the sum of the two entropies, so from 0 to 1."""
    table = partition.contingency
    if _identical(table):
        return 0.0
    apart = _entropy(table.cluster_totals) + _entropy(table.class_totals)
    return np.clip((2 * _entropy(table.cells) - apart) / apart, 0, 1)


def van_dongen(partition: Partition) -> float:
    table = partition.contingency
    if _identical(table):
        return 0.0
    matched = sum(_sum_of_maxima(table.cells, by) for by in (table.clusters, table.classes))
    at_worst = table.cluster_totals.max() + table.class_totals.max()
    return np.clip((2 - matched) / (2 - at_worst), 0, 1)


def _identical(table: Contingency) -> bool:
    """Returns whether the clusters are just the classes.

    This covers each case in which a formula here would give 0 / 0.
    """
    return len(table.cells) == len(table.cluster_totals) == len(table.class_totals)


def _sum_of_maxima(cells: Floats, groups: Ints) -> float:
    """Returns the sum of each group's greatest cell. `groups` gives each cell's group."""
    maxima = np.zeros(groups.max() + 1)
    np.maximum.at(maxima, groups, cells)
    return maxima.sum()


def _entropy(shares: Floats) -> float:
    return -(shares * np.log(shares)).sum()
