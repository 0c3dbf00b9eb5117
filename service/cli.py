"""The `kmeansd` command. Heavy modules are imported only by the subcommand that needs them."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from kmeansd.runtime.logs import configure_logging
from kmeansd.runtime.settings import (
    Settings,
    SettingsError,
    describe_settings,
    misspelt_variables,
    variable,
)
from service.launcher import LaunchError, environment, module_command
from service.launcher.bucket_check import check_bucket
from service.submit import models, predict, submit

logger = logging.getLogger(__name__)


def setting_flags(**metavars: str) -> Callable[[Any], Any]:
    """Returns a decorator that gives a command a flag for each named setting.

    A flag's text is checked later, in the same way as its environment variable's.
    """
    described = {name: (default, help) for name, default, help in describe_settings()}

    def decorate(command: Any) -> Any:
        for name, metavar in reversed(metavars.items()):
            default, help = described[variable(name)]
            note = f"{variable(name)}; default: {default}" if default else variable(name)
            flag = "--" + name.replace("_", "-")
            command = click.option(flag, metavar=metavar, help=f"{help}  [{note}]")(command)
        return command

    return decorate


@contextmanager
def configured(flags: dict[str, str | None]) -> Iterator[Settings]:
    """Sets up logging and yields the settings, with the flags applied.

    The flags are written to environment variables, which is how they reach child processes. A
    SettingsError or LaunchError in the block becomes the command's error message.
    """
    os.environ.update({variable(name): text for name, text in flags.items() if text is not None})
    try:
        settings = Settings.from_env()
        configure_logging(settings)
        for name, nearest in misspelt_variables().items():
            # KMEANSD_API_KEY is what `kmeansd submit` reads.
            if name != "KMEANSD_API_KEY":
                logger.warning("%s is not a setting. Did you mean %s?", name, nearest)
        yield settings
    except (SettingsError, LaunchError) as error:
        raise click.ClickException(str(error)) from None


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="kmeansd")
def main() -> None:
    """k-means clustering as a REST service."""


@main.command()
@setting_flags(
    host="ADDRESS",
    port="PORT",
    workers="N",
    threads="N",
    data_dir="DIR",
    redis_url="URL",
    blob_url="URL",
)
def serve(**flags: str | None) -> None:
    """Run the API, its workers and, unless one is named, Redis."""
    from service.launcher.serve import run_service

    with configured(flags) as settings:
        run_service(settings)


@main.command()
@setting_flags(redis_url="URL", threads="N", data_dir="DIR", blob_url="URL")
def worker(**flags: str | None) -> None:
    """Run one more worker, for the service at a Redis URL or in a data folder."""
    with configured(flags) as settings:
        if settings.redis_url is None and not settings.data_dir.is_dir():
            raise LaunchError(
                f"There is no service to join in {settings.data_dir}. "
                "Give its --data-dir, or its --redis-url."
            )
        check_bucket(settings)
        os.execve(sys.executable, module_command("workers"), environment(settings))


main.add_command(submit)
main.add_command(predict)
main.add_command(models)
