"""Jobs on rows that no one process holds. Start reading at `job.py`.

A shard is a fixed range of rows. Each pass asks every shard the same question and merges the
answers in shard order, and a shard's draws are seeded by its number. So a result does not depend on
which process did what, or on what it had kept.
"""

from kmeansd.engine.sharded.eligibility import (
    MOST_UNSHARDED_ROWS,
    refusal_on_shards,
    refuse_as_too_many,
)
from kmeansd.engine.sharded.job import ShardedJob
from kmeansd.engine.sharded.journal import Journal
from kmeansd.engine.sharded.labelling import ShardLabels
from kmeansd.engine.sharded.sampling import WeightedSample, sample_size
from kmeansd.engine.sharded.shards import (
    HeldShard,
    LocalShards,
    Shard,
    ShardCache,
    ShardRows,
    Shards,
)
from kmeansd.engine.sharded.statistics import InputStatistics

__all__ = [
    "MOST_UNSHARDED_ROWS",
    "HeldShard",
    "InputStatistics",
    "Journal",
    "LocalShards",
    "Shard",
    "ShardCache",
    "ShardLabels",
    "ShardRows",
    "ShardedJob",
    "Shards",
    "WeightedSample",
    "refusal_on_shards",
    "refuse_as_too_many",
    "sample_size",
]
