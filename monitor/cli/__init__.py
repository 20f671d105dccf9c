"""The `ecgmon` command. Each subcommand is the `command` of the module with its name."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import click

from monitor.cli.environment import prepare_environment
from monitor.common.errors import UserError, printable

COMMANDS = ("run", "analyze", "export", "evaluate", "report", "watch", "central", "web", "board", "ports")
INTERRUPTED = 130


def say(message: str) -> None:
    """Tell the user something on stderr, which leaves stdout to results."""
    click.echo(printable(message), err=True)


class _Mistake(click.ClickException):
    exit_code = 2

    def show(self, file: IO[Any] | None = None) -> None:
        say(f"ecgmon: {self.message}")


@contextmanager
def _mistakes_in_one_line() -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ecgmon"
        raise _Mistake(f"{error.format_message().rstrip('.')} (see `{command} --help`).") from None
    except KeyboardInterrupt:
        raise click.exceptions.Exit(INTERRUPTED) from None
    except (click.ClickException, click.exceptions.Exit):
        raise
    except Exception as error:
        from drivers.source import SourceError  # brings numpy, which --help cannot afford

        if isinstance(error, UserError | SourceError):
            raise _Mistake(str(error)) from None
        raise


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"monitor.cli.{cmd_name}").command
        command.name = cmd_name
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _mistakes_in_one_line():
            return super().parse_args(ctx, args or ["--help"])

    def invoke(self, ctx: click.Context) -> Any:
        with _mistakes_in_one_line():
            return super().invoke(ctx)


@click.group(
    "ecgmon",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="ecgmon")
def cli() -> None:
    """A real-time ECG monitor for research and teaching. It is not a certified medical device.

    Try `ecgmon run`, which opens the demo patient.
    """


def main() -> None:
    prepare_environment()
    cli(sys.argv[1:], prog_name="ecgmon")
