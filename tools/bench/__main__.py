"""Measure ecgmon and its peers side by side, and print the tables of docs/performance.md. For Linux."""

import argparse
import importlib
import sys

from monitor.cli.environment import prepare_environment

# Each is a module here with `measure(setup)`, which yields its figures.
TARGETS = (
    "qrs",
    "analyze",
    "library",
    "growth",
    "window",
    "latency",
    "headless",
    "display",
    "review",
    "web",
    "start",
)
# These have `tables(setup)` instead, and run only when named.
EXTRAS = ("files", "report", "central")


def main() -> None:
    prepare_environment()  # one thread for the peers too, before numpy is imported

    from monitor.cli.kernels import load_kernels
    from tools.bench.figures import TITLES, Setup, Table, describe_machine
    from tools.rig.services import exit_if_not_installed, scratch_folder
    from tools.rig.signals import add_data_argument, describe_day

    parser = argparse.ArgumentParser("python -m tools.bench", description=__doc__)
    parser.add_argument(
        "--row",
        action="append",
        choices=TARGETS + EXTRAS,
        help=f"measure only this; may be repeated (default: all but {', '.join(EXTRAS)})",
    )
    add_data_argument(parser)
    arguments = parser.parse_args()
    try:
        rows = {name: importlib.import_module(f"tools.bench.{name}") for name in arguments.row or TARGETS}
    except ModuleNotFoundError as error:
        sys.exit(f"{error.name} is not installed: run `make bench`, or pip install -e '.[bench]'.")
    load_kernels()
    print(f"{describe_machine()} The day is {describe_day(arguments.data)}.")
    with exit_if_not_installed(), scratch_folder() as folder:
        setup = Setup(arguments.data, folder)
        if targets := [row for name, row in rows.items() if name in TARGETS]:
            Table(TITLES, (figure.cells() for row in targets for figure in row.measure(setup))).print()
        for table in (table for name in EXTRAS if name in rows for table in rows[name].tables(setup)):
            table.print()


if __name__ == "__main__":
    main()
