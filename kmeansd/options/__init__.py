"""Every option of a job, each declared once.

The request's schema, the spec, `fit`, the command line and the tables in the docs derive from
these. Nothing here imports NumPy, so that the command line starts at once.
"""

from kmeansd.options.clustering import ClusteringOptions
from kmeansd.options.declaration import IN_MEMORY, ON_SHARDS, Option, Support, declared, given_for
from kmeansd.options.job import JobOptions
from kmeansd.options.table import ColumnOptions, ReadingOptions

GROUPS = {
    "Clustering": ClusteringOptions,
    "Columns": ColumnOptions,
    "Reading a file": ReadingOptions,
    "The job": JobOptions,
}

__all__ = [
    "GROUPS",
    "IN_MEMORY",
    "ON_SHARDS",
    "ClusteringOptions",
    "ColumnOptions",
    "JobOptions",
    "Option",
    "ReadingOptions",
    "Support",
    "declared",
    "given_for",
]
