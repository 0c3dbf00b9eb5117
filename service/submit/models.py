"""The commands `kmeansd predict` and `kmeansd models`, which use nothing but the public API."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kmeansd.base.model_names import ModelRef
from kmeansd.base.wording import counted, listed
from kmeansd.options import ReadingOptions, declared
from kmeansd.options.export import ExportOptions
from service.submit.failures import Exit, Failure, printable
from service.submit.options import flag_for, service_flags
from service.submit.outputs import LABEL_FORMATS, STANDARD_STREAM, check_target, save, warn_of

if TYPE_CHECKING:
    from kmeansd_client import Client, Model

EXPORT_FORMATS = ("json", "sql", "onnx")
_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
_TARGET = click.Path(dir_okay=False, allow_dash=True, readable=False, path_type=Path)
_as_json = click.option("--json", "as_json", is_flag=True, help="Print the API's JSON.")


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags that find the service, and passes it a client in their place."""

    @service_flags
    @wraps(command)
    def run(url: str, api_key: str | None, **arguments: Any) -> None:
        from service.submit.connecting import connected  # `serve` needs no httpx.

        try:
            with connected(url, api_key) as (client, _):
                command(client, **arguments)
        except KeyboardInterrupt:
            raise Failure(Exit.INTERRUPTED, "Interrupted.") from None

    return run


def _flags_of(group: Any) -> list[click.Parameter]:
    return [flag_for(name, option) for name, option in declared(group).items()]


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, [])}


@click.command(params=_flags_of(ReadingOptions), short_help="Label a file with a named model.")
@click.argument("model")
@click.argument("file", type=_FILE)
@click.option(
    "-o", "--output", type=_TARGET, default="-", help="Save to .csv, .json, .npy or .parquet."
)
@click.option("--details", is_flag=True, help="Add each row's runner-up, score and reasons.")
@_as_json
@with_client
def predict(
    client: "Client",
    model: str,
    file: Path,
    output: Path,
    details: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Label the rows of FILE (- for standard input) with MODEL, and print them as CSV.

    MODEL is a name, for its current version, or one version, as in churn@3.
    """
    check_target("--output", output, LABEL_FORMATS, file)
    data = sys.stdin.buffer if file == STANDARD_STREAM else file
    fields = _given({**reading, "details": details or None, "format": "json" if as_json else None})
    named = client.model(model)
    codes = save(lambda target: named.save_predictions(data, target, **fields), output)
    warn_of(codes)
    if codes and not as_json:
        click.echo("--json has the warnings in full.", err=True)


@click.group()
def models() -> None:
    """List, promote, export and import named models."""


@models.command("list")
@_as_json
@with_client
def list_models(client: "Client", as_json: bool) -> None:
    """List your models."""
    found = client.models()
    rows = ([each.name, each.current or "none", each.k, each.created_at] for each in found)
    click.echo(json.dumps(found) if as_json else _table(["model", "current", "k", "made"], rows))


@models.command()
@click.argument("model")
@_as_json
@with_client
def show(client: "Client", model: str, as_json: bool) -> None:
    """Show MODEL's clusters and versions."""
    named = client.model(model)
    click.echo(json.dumps(named) if as_json else _description(named))


@models.command()
@click.argument("model")
@click.argument("version", type=click.IntRange(1), required=False)
@with_client
def promote(client: "Client", model: str, version: int | None) -> None:
    """Make a version the current one: `promote churn 2`, or `promote churn@2`."""
    ref = ModelRef.parse(model)
    if ref and bool(version) == bool(ref.number):
        raise click.UsageError("Give one version: `promote churn 2`, or `promote churn@2`.")
    # The version itself is fetched, since the current one may be the one that cannot be read.
    named = client.model(f"{model}@{version}" if version else model)
    named.promote(named.version)
    click.echo(f"{named.name}@{named.current} is the current version.")


@models.command("name")
@click.argument("model")
@click.argument("names", nargs=-1, required=True, metavar="NUMBER=NAME...")
@with_client
def name_clusters(client: "Client", model: str, names: tuple[str, ...]) -> None:
    """Name MODEL's clusters, as in 0=Loyal. `0=` takes a name away."""
    pairs = [each.partition("=") for each in names]
    if not all(number.isdecimal() and equals for number, equals, _ in pairs):
        raise click.UsageError("Write each name as NUMBER=NAME, such as 0=Loyal.")
    named = client.model(model)
    named.name_clusters({number: name or None for number, _, name in pairs})
    click.echo(_description(named))


@models.command(params=_flags_of(ExportOptions))
@click.argument("model")
@click.argument("file", type=_TARGET, required=False)
@click.option("-o", "--output", type=_TARGET, default="-", help="The same as FILE.")
@click.option(
    "--format", type=click.Choice(EXPORT_FORMATS), help="By default FILE's ending, or json."
)
@with_client
def export(client: "Client", model: str, file: Path | None, output: Path, **options: Any) -> None:
    """Write MODEL to FILE, as .json, .sql or .onnx, or else to standard output."""
    check_target("FILE", output := file or output, EXPORT_FORMATS, None)
    named = client.model(model)
    save(lambda target: named.export(target, **_given(options)), output)


@models.command("import")
@click.argument("name")
@click.argument("file", type=_FILE, required=False)
@click.option("--job", metavar="ID", help="In place of FILE: a job that has succeeded.")
@click.option("--promote/--no-promote", default=True, help="Make it the current version.")
@with_client
def import_model(
    client: "Client", name: str, file: Path | None, job: str | None, promote: bool
) -> None:
    """Add FILE, an exported JSON model (- for standard input), as NAME's next version."""
    if job and not file:
        added = client.save_model(name, job, promote=promote)
    elif file and not job:
        source = sys.stdin.buffer if file == STANDARD_STREAM else file
        added = client.import_model(name, source, promote=promote)
    else:
        raise click.UsageError("Give either FILE or --job.")
    click.echo(f"{added.name}@{added.version}")


@models.command()
@click.argument("model")
@with_client
def delete(client: "Client", model: str) -> None:
    """Erase all of MODEL or, as in churn@3, one version that is not the current one."""
    client.delete_model(model)


def _description(model: "Model") -> str:
    """Returns a version's clusters, and a table of all the model's versions."""
    columns = listed(model.columns, 10)
    head = printable(f"{model.name}@{model.version}: {counted(model.k, 'cluster')} in {columns}")
    names = _table(["cluster", "name"], model.cluster_names.items()) if model.cluster_names else ""
    rows = (
        [each["version"], "yes" * (each["version"] == model.current), each["k"], each["created_at"]]
        for each in model.versions
    )
    return "\n\n".join(
        filter(None, [head, names, _table(["version", "current", "k", "made"], rows)])
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[printable(str(cell)) for cell in line] for line in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
