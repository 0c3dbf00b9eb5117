"""Makes a flag for each field of a job request.

The service checks the values and supplies the defaults.
"""

import csv
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from kmeansd.options import GROUPS, Option, declared
from kmeansd.options.kinds import Centers, Flag, NamedNumbers

_LONGEST_RANGE = 10_000


def service_flags(command: Any) -> Any:
    """Gives a command the flags that say where the service is, and who is calling."""
    url = click.option(
        "--url",
        default="http://127.0.0.1:8000",
        envvar="KMEANSD_URL",
        metavar="URL",
        show_default=True,
        show_envvar=True,
        help="The service's address.",
    )
    key = click.option(
        "--api-key",
        envvar="KMEANSD_API_KEY",
        metavar="SECRET",
        show_envvar=True,
        help="Prefer the variable: other users can see a command's arguments.",
    )
    return url(key(command))


def _split(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[str]:
    """Returns the items of a list flag, which may be repeated, each time with one line of CSV."""
    lines = csv.reader((" ".join(value.splitlines()) for value in values), skipinitialspace=True)
    return [item for line in lines for item in line]


def _ks(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> list[str]:
    """Returns the values of `-k`, with each range such as 2-10 written out."""
    ks: list[str] = []
    for item in _split(context, parameter, values):
        if bounds := re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", item):
            span = range(int(bounds[1]), int(bounds[2]) + 1)
            if not 0 < len(span) <= _LONGEST_RANGE:
                raise click.BadParameter(f"{item} is not a range such as 2-10.")
            ks.extend(map(str, span))
        else:
            ks.append(item)
    return ks


def _named_numbers(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> str | None:
    """Returns NAME=NUMBER pairs as the text of a JSON object, or None if there are none."""
    numbers = {}
    for pair in (pair for value in values for pair in value.split(",")):
        name, _equals, number = pair.partition("=")
        try:
            numbers[name.strip()] = int(number) if number.isdecimal() else float(number)
        except ValueError:
            raise click.BadParameter(f"{pair!r} is not NAME=NUMBER, such as bins=64.") from None
    return json.dumps(numbers) if numbers else None


def _centers(_: click.Context, __: click.Parameter, value: str | None) -> str | None:
    """Returns centers as JSON text.

    The value is JSON rows, or the path of a file that holds such rows or an earlier `--json`
    result. A result's centers go with their columns' names, by which the service matches them.
    """
    if value is None or value.lstrip().startswith("["):
        return value
    try:
        content = json.loads(Path(value).read_bytes())
    except (OSError, ValueError) as error:
        raise click.BadParameter(f"{value!r} is neither JSON nor a JSON file: {error}") from None
    if not isinstance(content, dict):
        return json.dumps(content)
    centers, columns = content.get("centers"), content.get("columns")
    with suppress(TypeError, ValueError):  # The service says what is wrong with other content.
        if columns and centers:
            centers = [dict(zip(columns, center, strict=True)) for center in centers]
    return json.dumps(centers)


def flag_for(name: str, option: Option) -> click.Option:
    """Returns the click option for one field of a job request."""
    kind, flag = option.kind, f"--{name.replace('_', '-')}"
    help = option.description.replace("`", "")
    if isinstance(kind, Flag):
        return click.Option([f"{flag}/--no-{flag[2:]}"], default=None, help=help)
    flags, settings = [flag], dict[str, Any](metavar=kind.metavar, help=help)
    if name == "k":
        flags.insert(0, "-k")
        settings.update(multiple=True, callback=_ks, help=f"{help} A range is written 2-10.")
    elif isinstance(kind, Centers):
        settings.update(callback=_centers)
    elif isinstance(kind, NamedNumbers):
        settings.update(multiple=True, callback=_named_numbers)
    elif kind.many:
        settings.update(multiple=True, callback=_split, metavar=f"{kind.metavar},...")
    return click.Option(flags, **settings)


FIELD_OPTIONS = {
    heading: [flag_for(name, option) for name, option in declared(group).items()]
    for heading, group in GROUPS.items()
}


class CommandWithFields(click.Command):
    """A command that takes FIELD_OPTIONS after its own, and lists them under their headings."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params += [option for group in FIELD_OPTIONS.values() for option in group]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        grouped = {option for group in FIELD_OPTIONS.values() for option in group}
        own = [
            each
            for each in self.get_params(ctx)
            if isinstance(each, click.Option) and each not in grouped
        ]
        for heading, group in {"Options": own, **FIELD_OPTIONS}.items():
            records = [parameter.get_help_record(ctx) for parameter in group]
            with formatter.section(heading):
                formatter.write_dl([record for record in records if record])
