"""`ecgmon export`: the signal of any source, for other programs."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli import say
from monitor.cli.options import files_in_flags, source_name, source_options
from monitor.common.errors import UserError

if TYPE_CHECKING:
    from drivers.source import SourceOptions
    from monitor.settings import Settings


@click.command(short_help="Write a source's signal as EDF+, CSV or WFDB.")
@click.argument("source", type=source_name)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="FILE.edf, FILE.csv or FILE.hea.",
)
@source_options
def command(source: str, out: Path, options: "SourceOptions", settings: "Settings") -> None:
    """Write the one or two leads that the monitor reads from SOURCE, unfiltered and with their gaps.

    FILE.edf is EDF+, with the alarms as annotations. FILE.hea is a WFDB record, with FILE.dat beside it.
    """
    if out.suffix.lower() not in (".edf", ".csv", ".hea"):
        raise UserError(f"--out is {out}, but its name must end in .edf, .csv or .hea.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written file is removed
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)

    if out.suffix.lower() == ".edf":
        from monitor.cli.kernels import load_kernels

        load_kernels()
    from monitor.export.writing import export

    say(export(source, out, options, settings, files_in_flags()))
