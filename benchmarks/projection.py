"""What each step of a sharded job costs here, and from that a model of one on 100 machines."""

import math
import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

import orjson

from benchmarks.pages import DOCS, replace_block
from benchmarks.report import markdown_table
from benchmarks.sources import COLUMNS, ROW_GROUP, K, write_part
from kmeansd import distributed
from kmeansd.distributed.shards import DaskShards
from kmeansd.engine import Control, Options, warm_up
from kmeansd.engine.sharded import LocalShards
from kmeansd.jobs.labels import LabelWriter
from kmeansd.jobs.sources import SourceJob, job_for_source
from kmeansd.pipeline.fit import fit_shards
from kmeansd.pipeline.shards import under_recipe
from kmeansd.runtime.settings import Settings
from kmeansd.store.blobs.folder import FolderBlobs
from kmeansd.store.bundles import Packed
from tests.dask_cluster import DaskCluster

ROWS, MACHINES, THREADS, ITERATIONS = 10**9, 100, 8, 20
OTHER_PASSES = 5  # the statistics, two for the sample, the totals and the labels


class Timed:
    """Shards whose passes are timed by kind, with the merging of their answers."""

    def __init__(self, shards) -> None:
        self.shards, self.seconds, self.rest = shards, defaultdict(list), 0.0

    def map(self, function, control):
        start = time.perf_counter()
        yield from self.shards.map(function, control)
        self.seconds[function.func.__name__].append(time.perf_counter() - start)


def run_job(folder: Path, shards: int, rows: int, place, keep=None) -> Timed:
    folder.mkdir()
    for number in range(shards):
        write_part(folder / f"{number:04}.parquet", rows, number)
    url = f"file://{folder}"
    job = job_for_source({"source": url, "k": K}, "", Settings(sources=(url,)))
    options = Options.from_dict(job.engine_options)
    stored = SourceJob.from_record(orjson.loads(job.arrays["source"]), options)
    timed = Timed(place(under_recipe(stored.source.shards(lambda: None), stored.recipe)))
    start = time.perf_counter()
    fit_shards(stored.plan, timed, Control(), keep=keep)
    timed.rest = time.perf_counter() - start - sum(map(sum, timed.seconds.values()))
    return timed


def main(quick: bool = False) -> None:
    warm_up()
    measured, tasks = (2, 16) if quick else (8, 160)
    shards, threads = math.ceil(ROWS / ROW_GROUP), MACHINES * THREADS
    with tempfile.TemporaryDirectory() as name:
        folder, labels = Path(name), []

        def kept(shards):
            return LocalShards(shards, 1 << 32, Control())

        work = run_job(folder / "large", measured, ROW_GROUP, kept, labels.append)

        def store(name, arrays):
            FolderBlobs(folder, 0).write(name, (packed := Packed(arrays)).pieces)
            return packed.size

        start = time.perf_counter()
        list(map(LabelWriter(store).add, labels))
        storing = (time.perf_counter() - start) / measured

        # Each thread has as many shards as in the model, but of next to no rows. All that is left
        # is Dask's cost, and that of the sums.
        with DaskCluster(folder) as dask:
            dask.add_workers(2, threads=tasks // 2)
            with distributed.connect(dask.url) as cluster:
                tiny = run_job(
                    folder / "tiny", tasks * shards // threads, 200, partial(DaskShards, cluster)
                )
        overhead = min(tiny.seconds["_step"]) / tasks

    turns, passes = math.ceil(shards / threads), ITERATIONS + 1 + OTHER_PASSES
    all_tasks = threads * (passes - 1) + shards  # A shard's labels fill a task.
    reading = work.seconds.pop("_statistics")[0] / measured
    step = work.seconds.pop("_step")[0] / measured
    others = sum(map(sum, work.seconds.values())) / measured
    terms = [
        ("Reading and checking a shard", reading, turns),
        (
            "One of Lloyd's passes over a shard, with no help from bounds",
            step,
            turns * (ITERATIONS + 1),
        ),
        ("A shard's other passes", others, turns),
        ("The search on the sample, on one core", work.rest, 1),
        ("Scheduling a task, and fetching and merging its answers", overhead, all_tasks),
        ("Storing a shard's labels", storing, shards),
    ]
    table = [
        [name, f"{1000 * cost:,.1f}", f"{count:,}", f"{cost * count:,.1f}"]
        for name, cost, count in terms
    ]
    table.append(
        ["**Projected time**", "", "", f"**{sum(cost * count for _, cost, count in terms):,.0f}**"]
    )
    job = f"{ROWS:,} × {COLUMNS} float32, k={K}, {ITERATIONS} iterations"
    job += f", {MACHINES} machines of {THREADS} cores"
    text = markdown_table([job, "measured, ms", "times in a row", "seconds"], table)
    print(text, flush=True)
    if not quick:
        replace_block(DOCS / "sources.md", "projection", text)
