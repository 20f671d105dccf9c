"""`ecgmon analyze`: the monitor's analysis of whole files, at full speed."""

import signal
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli.options import files_in_flags, source_name, source_options
from monitor.common.errors import UserError, reason

if TYPE_CHECKING:
    from drivers.source import SourceOptions
    from monitor.settings import Settings

jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many sources to analyse at once.  [default: one for each core]",
)


@click.command(short_help="Analyse files at full speed, into events and annotations.")
@click.argument("sources", type=source_name, metavar="SOURCE...", nargs=-1, required=True)
@click.option("--out", type=click.Path(path_type=Path), required=True, metavar="DIR", help="Where to write.")
@click.option(
    "--csv",
    "tables",
    is_flag=True,
    help="Also write tables of beats, alarms, vitals, NN intervals and heart rate variability.",
)
@jobs_option
@source_options
def command(
    sources: tuple[str, ...],
    out: Path,
    tables: bool,
    jobs: int | None,
    options: "SourceOptions",
    settings: "Settings",
) -> None:
    """Write NAME.jsonl (events) and NAME.mon (WFDB annotations) for each SOURCE.

    A bad source does not stop the rest, but makes the exit status 2.
    """
    raise click.exceptions.Exit(analyse_into(out, sources, jobs, options, settings, tables=tables))


def analyse_into(
    out: Path,
    sources: Sequence[str],
    jobs: int | None,
    options: "SourceOptions",
    settings: "Settings",
    *,
    tables: bool = False,
    quiet: bool = False,
) -> int:
    """Returns the exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that half-written files are removed
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        why = "it is a file" if isinstance(error, FileExistsError) else reason(error)
        raise UserError(f"Cannot write in {out} ({why}); give --out another folder.") from None

    from monitor.batch.inputs import find_inputs
    from monitor.batch.job import Job, output_names, write_overview
    from monitor.batch.pool import run_jobs
    from monitor.cli.kernels import core_count, load_kernels

    load_kernels()
    names, inputs = output_names(sources), find_inputs(sources, files_in_flags())
    work = [
        Job(source, name, out, options, settings, tables) for source, name in zip(sources, names, strict=True)
    ]
    outcomes = run_jobs(work, inputs, jobs or core_count(), quiet=quiet)
    if tables and len(sources) > 1:
        write_overview(out / "hrv.csv", names, outcomes, inputs)
    statuses = {outcome.status for outcome in outcomes}
    return 1 if 1 in statuses else max(statuses)
