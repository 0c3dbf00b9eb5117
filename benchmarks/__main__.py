"""`python -m benchmarks [NAME]...` measures, and rewrites the tables in the docs."""

import importlib
import subprocess
import sys

import click

PAPERS = ("papers.celebi", "papers.franti", "papers.vouros")
NAMES = (
    *(
        "lloyd",
        "default",
        "efforts",
        "records",
        "one_column",
        "sparse",
        "choosing_k",
        "useful_k",
        "k_time",
        *PAPERS,
        "ranking",
        "init_scaling",
        "sizes",
        "loads",
        "prototypes",
        "unusual",
        "following",
        "text",
        "text_time",
    ),
    *(
        "latency",
        "predict",
        "heavy_reads",
        "serving",
        "scale_out",
        "job_cost",
        "large_job",
        "ingest",
        "sources",
        "cluster_peers",
        "projection",
    ),
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*NAMES, "papers"]))
@click.option("--quick", is_flag=True, help="A small trial that leaves the docs alone.")
def main(names: tuple[str, ...], quick: bool) -> None:
    """Run the named benchmarks, or all of them. Leave the machine alone meanwhile."""
    names = tuple(each for name in names for each in (PAPERS if name == "papers" else [name]))
    if len(names) == 1:
        importlib.import_module(f"benchmarks.{names[0]}").main(quick)
        return
    # A process each, so that none inherits another's memory or thread pools.
    for name in names or NAMES:
        subprocess.run([sys.executable, "-m", "benchmarks", name, *["--quick"] * quick], check=True)


if __name__ == "__main__":
    main()
