"""Prints a summary of a result, for a person at a terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from kmeansd.base.short_names import ShortNames
from kmeansd.base.wording import amount, counted, listed
from kmeansd_client import Job, Profile, Result
from service.submit.failures import printable

_MOST_CLUSTERS = 30
_LONGEST_NAME = 24
_WIDTH_IN_A_FILE = 120


def print_summary(job: Job, result: Result, profile: Profile, address: str) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE

    clusters, rows = counted(result["k"], "cluster"), counted(sum(result["sizes"]), "row")
    console.print(
        f"{clusters} in {rows} × {counted(len(result['columns']), 'column')}", style="bold"
    )
    console.print(_summaries(profile))
    console.print()
    if "changes" in result:
        _print_changes(console, result["changes"], job["options"]["follows"])
        console.print()
    console.print(_facts(result))
    console.print()
    _print_clusters(console, result)
    if len(result["candidates"]) > 1:
        console.print()
        console.print(_candidates(result, job["options"]["select_by"]))
    console.print()
    console.print(f"{address}/#/jobs/{job['id']}", style="dim", soft_wrap=True)


def _summaries(profile: Profile) -> Table:
    """Returns a grid of each cluster's number, size and description in words."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(justify="right", style="bold")
    grid.add_column(justify="right", style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for number, cluster in enumerate(profile["clusters"][:_MOST_CLUSTERS]):
        size = counted(cluster["size"], "row")
        grid.add_row(str(number), size, Text(printable(cluster["summary"])))
    return grid


def _print_changes(console: Console, changes: Mapping[str, Any], followed: str) -> None:
    """Prints what became of each cluster since the fit that was followed, and which have ended."""
    percent = math.floor(round(100 * changes["kept"], 6))
    console.print(f"Since {followed}, {percent}% of the rows kept their label", style="bold")
    grid = Table.grid(padding=(0, 2))
    grid.add_column(justify="right", style="bold")
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    # If not all can be shown, those that did more than continue come first.
    clusters = sorted(enumerate(changes["clusters"]), key=lambda c: c[1]["status"] == "continues")
    for number, cluster in sorted(clusters[:_MOST_CLUSTERS]):
        name = f"{cluster['name']}: " if "name" in cluster else ""
        grid.add_row(str(number), cluster["status"], Text(printable(name + cluster["summary"])))
    console.print(grid)
    if ended := changes["ended"]:
        console.print(f"Ended: old {listed(list(map(str, ended)))}.")


def _facts(result: Result) -> Table:
    """Returns a grid of the result's overall figures, such as its SSE, method and time."""
    method = f"{result['init']}, {result['algorithm']}, seed {result['seed']}"
    unconverged = "not converged" if result["iterations"] else "the rows were labelled once"
    ending = "converged" if result["converged"] else unconverged
    facts = {"SSE": _number(result["sse"])}
    if result["objective"] != result["sse"]:
        facts["objective"] = _number(result["objective"])
    facts |= {name: _number(value) for name, value in result["metrics"].items()}
    if choice := result.get("k_choice"):
        facts["k chosen by"] = choice["by"]
        facts |= {f"also k={each['k']}": each["reason"] for each in choice.get("alternatives", [])}
    if "outliers" in result:
        facts["outliers"] = counted(len(result["outliers"]), "row")
    if "model" in result:
        facts["model"] = result["model"]
    facts["method"] = method
    facts["iterations"] = f"{result['iterations']}, {ending}"
    facts["time"] = f"{result['timing']['total_seconds']:.2f} s"
    grid = Table.grid(padding=(0, 2))
    for name, value in facts.items():
        grid.add_row(Text(printable(name), "dim"), Text(printable(value)))
    return grid


def _print_clusters(console: Console, result: Result) -> None:
    """Prints each cluster's size, SSE, any stability, and as much of its center as fits."""
    shown = range(min(len(result["centers"]), _MOST_CLUSTERS))
    columns = [
        ["cluster", *map(str, shown)],
        ["rows", *(f"{result['sizes'][cluster]:,}" for cluster in shown)],
        *_territory_columns(result, shown),
        ["SSE", *(_number(result["cluster_sse"][cluster]) for cluster in shown)],
    ]
    if "stability" in result:
        columns.append(["stability", *(_share(result["stability"][cluster]) for cluster in shown)])
    columns_left = len(result["columns"])
    names = [printable(str(name)) for name in result["columns"]]
    short = ShortNames(names)
    for position, name in enumerate(names):
        values = (_number(result["centers"][cluster][position]) for cluster in shown)
        column = [short.of(name, _LONGEST_NAME), *values]
        if sum(max(map(cell_len, cells)) + 3 for cells in [*columns, column]) > console.width:
            break
        columns.append(column)
        columns_left -= 1
    header, *rows = zip(*columns, strict=True)
    console.print(_table(header, rows))

    left_out = {"more cluster": len(result["centers"]) - len(shown), "more column": columns_left}
    if counts := [counted(count, noun) for noun, count in left_out.items() if count]:
        console.print(f"--json has the rest: {' and '.join(counts)}.", style="dim")


def _territory_columns(result: Result, shown: range) -> list[list[str]]:
    """Returns the columns for any loads, their limits and the fixed centers, headings first."""
    headings = {"loads": "load", "min_load": "at least", "max_load": "at most"}
    columns = [
        [heading, *(amount(result[field][cluster]) for cluster in shown)]
        for field, heading in headings.items()
        if field in result
    ]
    if fixed := result.get("fixed"):
        columns.append(["center", *("fixed" if cluster < fixed else "" for cluster in shown)])
    return columns


def _candidates(result: Result, select_by: str) -> Table:
    """Returns a table that compares the candidates that ran, with a star on the winner."""
    ran = [candidate for candidate in result["candidates"] if candidate["runs"]]
    keys = [key for key in ("init", "algorithm", "k") if len({each[key] for each in ran}) > 1]
    columns = {
        "": ["*" if all(each[key] == result[key] for key in keys) else "" for each in ran],
        **{key: [str(each[key]) for each in ran] for key in [*keys, "runs"]},
        "best SSE": [_number(each["sse"]["min"]) for each in ran],
        "mean SSE": [_number(each["sse"]["mean"]) for each in ran],
    }
    if "k_choice" in result:
        columns["evidence"] = [f"{each['score']:.3f}" for each in ran]
        columns["gaps"] = ["yes" if each["separated"] else "no" for each in ran]
        if any("stability" in each for each in ran):
            columns["stability"] = [_share(each.get("stability")) for each in ran]
    elif any(each["score"] != each["sse"]["min"] for each in ran):
        columns[select_by] = [_number(each["score"]) for each in ran]
    if "success_rate" in ran[0]:
        columns["success"] = [f"{each['success_rate']:.0%}" for each in ran]
    text_columns = 1 + len(set(keys) - {"k"})
    return _table(list(columns), zip(*columns.values(), strict=True), text_columns)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 0) -> Table:
    """Returns a table whose first `text_columns` columns are aligned left, and the rest right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(header):
        justify_left = position < text_columns
        table.add_column(Text(name), justify="left" if justify_left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def _number(value: float | None) -> str:
    """Formats a figure to about six digits, or as "undefined" if it is None."""
    if value is None:
        return "undefined"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 else f"{value:,.6g}"


def _share(value: float | None) -> str:
    """Formats a share to two places, rounded down so that it never seems to reach a threshold."""
    return "" if value is None else f"{math.floor(round(100 * value, 6)) / 100:.2f}"
