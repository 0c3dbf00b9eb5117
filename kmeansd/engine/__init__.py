"""The clustering engine, which takes arrays and returns arrays.

It knows nothing of HTTP, Redis or files. To run a job, check its options with `resolve_options`,
divide its runs with `split_into_parts`, call `run_part` for each part on the `PreparedData`, and
pass the parts' results to `finish`. Start reading at `job/run.py`.
"""

from kmeansd.engine.algorithms.trimmed import outlier_count
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.following.earlier import Earlier
from kmeansd.engine.job.far_rows import count_far_rows
from kmeansd.engine.job.following import finish_following
from kmeansd.engine.job.footprint import estimate_memory
from kmeansd.engine.job.methods import describe_methods
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.outcome import Outcome, finish
from kmeansd.engine.job.parts import PartResult, run_part
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.resolve import read_options, resolve_options
from kmeansd.engine.job.result import Result
from kmeansd.engine.job.splitting import split_into_parts
from kmeansd.engine.job.warming import warm_up
from kmeansd.engine.measures.attribute_profile import profile_with_attributes, special_columns
from kmeansd.engine.measures.profile import profile_clusters
from kmeansd.engine.points.data import CellNames, Data
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.threads import Stopped

__all__ = [
    "CellNames",
    "Codebook",
    "Control",
    "Data",
    "Earlier",
    "Options",
    "Outcome",
    "PartResult",
    "PreparedData",
    "Result",
    "Stopped",
    "count_far_rows",
    "describe_methods",
    "estimate_memory",
    "finish",
    "finish_following",
    "outlier_count",
    "profile_clusters",
    "profile_with_attributes",
    "read_options",
    "resolve_options",
    "run_part",
    "special_columns",
    "split_into_parts",
    "warm_up",
]
