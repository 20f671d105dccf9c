"""`ecgmon report`: a Holter summary and the five papers' analyses of one recording."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli import say
from monitor.cli.options import files_in_flags, source_name, source_options
from monitor.common.errors import UserError, printable

if TYPE_CHECKING:
    from drivers.source import SourceOptions
    from monitor.settings import Settings

_LONGEST_TITLE = 300


@click.command(short_help="Write a Holter-style report on a recording, as HTML or JSON.")
@click.argument("source", type=source_name)
@click.option(
    "--out", type=click.Path(path_type=Path), required=True, metavar="FILE", help="FILE.html or FILE.json."
)
@click.option(
    "--beats",
    type=click.Choice(["monitor", "atr"], case_sensitive=False),
    default="monitor",
    show_default=True,
    help="Take the beats from the monitor, or from the record's reference annotations.",
)
@click.option(
    "--summary", "only_summary", is_flag=True, help="At most three A4 pages, with no research methods."
)
@click.option("--title", metavar="TEXT", help="Your own words, for the top of the page.")
@source_options
def command(
    source: str,
    out: Path,
    beats: str,
    only_summary: bool,
    title: str | None,
    options: "SourceOptions",
    settings: "Settings",
) -> None:
    """Report on the whole of SOURCE: rate, beats, variability and alarms, then five research methods.

    FILE.html is one self-contained, printable page. FILE.json holds the same figures.
    """
    if out.suffix.lower() not in (".html", ".htm", ".json"):
        raise UserError(f"--out is {out}, but its name must end in .html or .json.")
    if title and len(title) > _LONGEST_TITLE:
        raise UserError(f"--title has {len(title)} characters; shorten it to {_LONGEST_TITLE}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written file is removed

    from monitor.cli.kernels import load_kernels
    from monitor.report.writing import write_report

    load_kernels()
    study = write_report(
        source,
        out,
        options,
        settings,
        reference_beats=beats == "atr",
        also_read=files_in_flags(),
        only_summary=only_summary,
        title=title and printable(title),
    )
    findings = f"beats {len(study.beats.times_s)}, alarms {len(study.episodes)}"
    say(f"{study.info.summary.rstrip('.')} -> {out}: {findings}")
