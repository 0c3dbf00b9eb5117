"""The entry point of `kmeansd submit`: its own flags, their checks, and what it prints."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click

from kmeansd.options.clustering import IMPLYING_K, LIMIT_FIELDS
from service.submit.failures import Exit, Failure, printable
from service.submit.options import CommandWithFields, service_flags
from service.submit.outputs import (
    LABEL_FORMATS,
    PLOT_FORMATS,
    STANDARD_STREAM,
    check_target,
    save,
    warn_of,
)

_EPILOG = """\b
Exit codes:
  0 succeeded        3 the file or an option was refused   6 canceled elsewhere
  1 the job failed   4 the key is missing or wrong         7 a file was not written
  2 bad usage        5 the service is away or busy       130 interrupted
"""


@click.command(cls=CommandWithFields, epilog=_EPILOG, short_help="Cluster a file on a service.")
@click.argument(
    "file",
    required=False,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@service_flags
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, readable=False, path_type=Path),
    help="Save the labels: .csv, .json, .npy or .parquet; - prints CSV in place of the summary.",
)
@click.option(
    "--details", is_flag=True, help="Add each row's runner-up, score and reasons to --output."
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="Save a plot of the clusters: .svg or .png.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--no-wait", is_flag=True, help="Print the queued job's id, and leave it running.")
def submit(
    file: Path | None,
    url: str,
    api_key: str | None,
    output: Path | None,
    details: bool,
    plot: Path | None,
    as_json: bool,
    no_wait: bool,
    **options: Any,
) -> None:
    """Upload FILE (- for standard input), wait for the job, and print its result.

    Ctrl-C cancels the job. For a list, repeat the flag or use commas.
    """
    # These are imported here because `serve` and `worker` load this module too, and need neither
    # httpx nor rich.
    from service.submit.connecting import connected
    from service.submit.running import run_job
    from service.submit.summary import print_summary

    fields = {name: value for name, value in options.items() if value not in (None, [])}
    if (file is not None) + len(fields.keys() & {"dataset_id", "source"}) != 1:
        raise click.UsageError("Give either FILE or --dataset-id or --source.")
    # A limit that is given once is for all clusters, and says nothing of k.
    lone = {name for name in LIMIT_FIELDS if len(fields.get(name, ())) == 1}
    may_follow = fields.get("follows", fields.get("model", "none")) != "none"
    if not (may_follow or (fields.keys() - lone) & {"k", *IMPLYING_K}):
        raise click.UsageError("Give the number of clusters with -k, or let -k auto choose it.")
    if no_wait and (output or plot):
        raise click.UsageError("--no-wait leaves before there is anything to save.")
    if details and (not output or output.suffix.lower() == ".npy"):
        raise click.UsageError("--details needs --output, as .csv, .json or .parquet.")
    if [output, plot].count(STANDARD_STREAM) + as_json > 1:
        raise click.UsageError("Only one of --json, --output and --plot can use standard output.")
    for flag, target, formats in [
        ("--output", output, LABEL_FORMATS),
        ("--plot", plot, PLOT_FORMATS),
    ]:
        if target:
            check_target(flag, target, formats, file)

    try:
        with connected(url, api_key) as (client, one_try):
            job = run_job(client, one_try, fields, file, wait=not no_wait)
            for warning in job.warnings:
                click.echo(f"Warning: {printable(warning['message'])}", err=True)
            advice = f"The service still has job {job.id}."
            if output:
                warn_of(save(partial(client.save_labels, job.id, details=details), output, advice))
            if plot:
                save(partial(client.plot, job.id), plot, advice)

            if no_wait:
                click.echo(json.dumps(job) if as_json else job.id)
            elif as_json:
                click.echo(json.dumps(client.result(job.id, labels=output is None)))
            elif STANDARD_STREAM not in (output, plot):
                result = client.result(job.id, labels=False)
                print_summary(job, result, result.profile(), client.url)
    except KeyboardInterrupt:
        raise Failure(Exit.INTERRUPTED, "Interrupted.") from None
