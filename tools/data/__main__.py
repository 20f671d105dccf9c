"""`make data`, or `python -m tools.data [DATABASE...]`."""

import errno
import sys
from contextlib import suppress
from http.client import HTTPException
from typing import NoReturn

import click

from drivers.source import SourceError
from monitor.common.errors import printable, reason
from replay.physionet import fetched_data_folder, server_url
from tools.data import find_data
from tools.data.databases import DATABASES
from tools.data.fetching import RecordError, fetch_database


@click.command()
@click.argument("names", metavar="[DATABASE]...", nargs=-1, type=click.Choice(list(DATABASES)))
def main(names: tuple[str, ...]) -> None:
    """Fetch the project's records from PhysioNet into the cache: all the databases, or those named.

    After an interruption, run it again: it goes on where it stopped.
    """
    data, failures = fetched_data_folder(), []
    for name in names or DATABASES:
        try:
            if not (data / name).is_dir():
                fetch_database(name, data)
        except RecordError as error:
            failures.append(f"{name} is left out, as {error}")
        except SourceError as error:
            _stop(str(error))
        except (OSError, HTTPException) as error:
            if getattr(error, "filename", None) or getattr(error, "errno", None) == errno.ENOSPC:
                _stop(f"Cannot write in {data} ({reason(error)}); mend that, or set XDG_CACHE_HOME.")
            why = getattr(error, "reason", error)
            _stop(f"Cannot fetch {name} from {server_url()} ({why}); run this again to go on from here.")
    if failures:
        _stop(f"{'; '.join(failures)}; run this again to go on from here.")
    with suppress(OSError):
        (data / ".unfinished").rmdir()
    click.echo(f"The records are in {data}. physionet.org gives each database's licence and citation.")
    if find_data() != data:
        click.echo(f"The tests and tools will use {find_data()} instead, until ECGMON_DATA names the cache.")


def _stop(message: str) -> NoReturn:
    click.echo(printable(message), err=True)
    sys.exit(2)


if __name__ == "__main__":
    main()
