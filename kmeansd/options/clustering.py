"""The options that the engine takes."""

from dataclasses import dataclass
from typing import Literal

from kmeansd.options.declaration import ON_SHARDS, Support, option
from kmeansd.options.kinds import (
    LARGEST_COUNT,
    LARGEST_INTEGER,
    Centers,
    Choice,
    Either,
    Flag,
    Integer,
    Many,
    MethodName,
    NamedNumbers,
    Number,
    PerCluster,
    one_or_many,
)

_SCALINGS = {
    "none": Support(shards=True, suggested_for_sparse=2),
    "min-max": Support(shards=True, shifts_minimum=True),
    "z-score": Support(shards=True, sparse=False),
    "tf-idf": Support(
        suggested_for_sparse=1,
        attributes=False,
        refusal="tf-idf is for counts alone. With {columns}, choose z-score, min-max or none.",
    ),
}
_CONSTRAINT = Support(sparse=False)
_OR_EACH = "A list has one value for each cluster, and implies `k`."
_LARGEST_LOAD_LIMIT = 1e30
_TRIMMING = Support(
    size_limits=False,
    refusal="outlier_fraction does not go with {limits}. Use either alone: "
    "a first job's outliers can be left out of a second that has the limits.",
)
UNUSUAL_FRACTION = 0.01
MIN_GAIN = 0.02


@dataclass(frozen=True, kw_only=True)
class ClusteringOptions:
    """The options that say how to cluster.

    Jobs store them by these names. A job that was stored before an option existed gets its default.
    """

    k: list[int] | Literal["auto"] = option(
        Either(Integer(1), Choice("auto"), Many(Integer(1))),
        "The number of clusters, a list of numbers to choose among, or `auto` to find it. "
        "Required unless centers or a list of limits are given.",
        support=ON_SHARDS,
    )
    k_min: int = option(
        Integer(1, LARGEST_COUNT), "The least k that `auto` tries.", 2, support=ON_SHARDS
    )
    k_max: int = option(
        Integer(2, LARGEST_COUNT),
        "The largest k that `auto` tries. Given one, it tries every k up to it, unless "
        "`select_by` is `auto`.",
        20,
        "1000 under `select_by: auto`, else `k_min` + 18",
        support=ON_SHARDS,
    )
    init: list[str] = option(  # empty with `initial_centers`
        one_or_many(MethodName("init")),
        "How to choose the initial centers; a list compares several.",
        ["auto"],
        "`auto`",
    )
    init_options: dict[str, float] = option(
        NamedNumbers(),
        "The init's own parameters, which `/v1/methods` lists.",
        {},
        support=ON_SHARDS,
    )
    initial_centers: list[list[float]] | None = option(
        Centers(),
        "Your own first centers, unscaled. They replace `init`, imply `k`, and keep their order. A "
        "center is a list, or an object by the columns' names.",
        support=ON_SHARDS,
    )
    fixed_centers: list[list[float]] | None = option(
        Centers(),
        "Centers, unscaled, that do not move. They come first in `centers`, and count in `k`.",
        support=_CONSTRAINT,
    )
    min_gain: float | None = option(
        Number(0, 1),
        "With `follows`: the earlier centers, moved to fit the new rows, win unless a fresh search "
        "ends lower by this share.",
        in_words=f"`{MIN_GAIN}`",
        support=ON_SHARDS,
    )
    algorithm: list[str] = option(
        one_or_many(MethodName("algorithm")),
        "What moves the centers; a list compares several.",
        ["lloyd"],
        "`lloyd`",
    )
    refine: str = option(
        MethodName("refinement"),
        "A search that moves centers between clusters, such as `breathing`, or `none`. "
        "`auto` refines only when `init` is `auto`.",
        "auto",
    )
    effort: str = option(
        Choice("fast", "normal", "thorough"),
        "How long the init `auto` searches for a lower SSE. It never depends on the clock. "
        "`fast` stops before the algorithm converges.",
        "normal",
        support=ON_SHARDS,
    )
    min_size: int | list[int] | None = option(
        PerCluster(Integer(0, LARGEST_COUNT)),
        f"The fewest rows in a cluster. {_OR_EACH}",
        support=_CONSTRAINT,
        off=0,
    )
    max_size: int | list[int] | None = option(
        PerCluster(Integer(1, LARGEST_COUNT)),
        f"The most rows in a cluster. {_OR_EACH}",
        support=_CONSTRAINT,
    )
    min_load: float | list[float] | None = option(
        PerCluster(Number(0, _LARGEST_LOAD_LIMIT)),
        f"The least total of `load_column` in a cluster. {_OR_EACH}",
        support=_CONSTRAINT,
        off=0,
    )
    max_load: float | list[float] | None = option(
        PerCluster(Number(0, _LARGEST_LOAD_LIMIT, positive=True)),
        f"The greatest total of `load_column` in a cluster. {_OR_EACH}",
        support=_CONSTRAINT,
    )
    balanced: bool | None = option(
        Flag(),
        "Make the clusters' sizes differ by at most one row. With `load_column`, make their "
        "loads differ by at most the heaviest row's.",
        in_words="`false`",
        support=_CONSTRAINT,
        off=False,
    )
    repeats: int = option(
        Integer(1, LARGEST_COUNT),
        "Runs for each candidate. A deterministic init runs once.",
        10,
        "10, or 1 for the init `auto` alone",
        support=ON_SHARDS,
    )
    seed: int = option(
        Integer(0, LARGEST_INTEGER),
        "Fixes every random draw, so a job can be repeated exactly within one release.",
        0,
        support=ON_SHARDS,
    )
    normalize: str = option(
        Choice(*_SCALINGS),
        "How to scale each column. `tf-idf`, for counts of terms, also gives rows length 1.",
        "none",
        support=_SCALINGS,
    )
    category_weight: float | None = option(
        Number(1e-30, 1e30),
        "The squared distance, after scaling, between two rows that differ in one category.",
        in_words="`1`",
    )
    outlier_fraction: float = option(
        Number(0, 0.5),
        "This share of the rows, the farthest, moves no center and counts in no SSE or measure.",
        0,
        support=_TRIMMING,
    )
    unusual_fraction: float | None = option(
        Number(0, 0.5, positive=True),
        "The share of rows like the fitted ones that `details` calls unusual. It moves no center.",
        in_words=f"`{UNUSUAL_FRACTION}`",
        support=ON_SHARDS,
    )
    max_iterations: int = option(
        Integer(0, LARGEST_COUNT),
        "The most iterations of one run. With 0, the initial centers are the result.",
        300,
        support=ON_SHARDS,
    )
    tolerance: float = option(
        Number(),
        "Stop when an iteration improves the objective by this fraction or less.",
        1e-6,
        support=ON_SHARDS,
    )
    select_by: str = option(
        MethodName("selector"),
        "What picks the winning run: `objective`, or a measure that needs no classes. With "
        "`k: auto`, `auto` chooses k by its evidence or its stability.",
        "objective",
        "`auto` for `k: auto` without `k_max`; else `objective`, or `silhouette` where the "
        "candidates differ in k or in objective",
        support=ON_SHARDS,
    )
    metrics: list[str] = option(
        Many(MethodName("measure"), least=0), "Measures to compute, such as `silhouette`.", []
    )
    stability: bool | None = option(
        Flag(),
        "Measure how well each cluster is found again in resamples of the rows, from 0 to 1.",
        in_words="only where stability chose k",
        support=ON_SHARDS,
        off=False,
    )
    true_centers: list[list[float]] | None = option(
        Centers(),
        "The right centers, for `centroid-index`.",
        in_words="the means of `label_column`'s classes",
        support=ON_SHARDS,
    )
    time_budget_seconds: float | None = option(
        Number(),
        "Once it is spent, no further run or step of a search begins, and the best found is the "
        "result. It then depends on the machine's speed.",
        support=ON_SHARDS,
    )


# The options that hold centers, in the data's units.
CENTER_FIELDS = ("initial_centers", "fixed_centers", "true_centers")
LIMIT_FIELDS = ("min_size", "max_size", "min_load", "max_load")
# The options whose length, if they are lists, stands in for a k that is left out.
IMPLYING_K = ("initial_centers", "fixed_centers", *LIMIT_FIELDS)
