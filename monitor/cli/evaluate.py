"""`ecgmon evaluate`: the monitor's accuracy on a database with reference labels."""

import json
import tempfile
from pathlib import Path

import click

from monitor.cli import say
from monitor.cli.analyze import analyse_into, jobs_option
from monitor.cli.options import Number, config_option, detector_option, lead_option
from monitor.common.errors import UserError

_FOLDER = click.Path(path_type=Path)


@click.command(short_help="Score the monitor against reference annotations.")
@click.argument("data", type=_FOLDER)
@click.argument("names", metavar="[RECORD]...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of tables.")
@click.option("--out", type=_FOLDER, metavar="DIR", help="Keep the analysis files here.")
@click.option(
    "--from", "existing", type=_FOLDER, metavar="DIR", help="Score these files of `ecgmon analyze`."
)
@click.option(
    "--learning",
    type=Number(zero_allowed=True),
    default=300.0,
    metavar="S",
    help="Seconds at the start whose beats are not scored.  [default: 300]",
)
@jobs_option
@lead_option
@config_option
@detector_option
def command(
    data: Path,
    names: tuple[str, ...],
    as_json: bool,
    out: Path | None,
    existing: Path | None,
    learning: float,
    jobs: int | None,
    lead: str | None,
    config: Path | None,
    detector: str | None,
) -> None:
    """Analyse the WFDB records in the folder DATA, and score beats (EC57), VF, AF and ICU alarms.

    DATA may also name a database in ECGMON_DATA, or one that `make data` has fetched, such as mitdb.
    RECORD is a name, or DS1 or DS2 for those halves of MIT-BIH. With none, all records are scored.
    """
    from drivers.source import SourceOptions
    from monitor.evaluation.records import find_records
    from monitor.evaluation.scores import score_records
    from monitor.evaluation.tables import format_scores
    from monitor.settings import load_settings

    if existing and (out or lead or config or detector):
        raise UserError(
            "--from scores files that are already made; leave out --out, --lead, --config and --detector."
        )
    settings = load_settings(config, detector)
    records = find_records(data, names)
    with tempfile.TemporaryDirectory(prefix="ecgmon-") as scratch:
        folder = existing or out or Path(scratch)
        if not existing:
            sources = [f"{record.path}.hea" for record in records]
            if status := analyse_into(folder, sources, jobs, SourceOptions(lead=lead), settings, quiet=True):
                # A total over only the records that happened to work would mislead.
                say("ecgmon: Nothing was scored; name the records that can be analysed.")
                raise click.exceptions.Exit(status)
        scores = score_records(records, folder, learning)
    click.echo(json.dumps(scores) if as_json else format_scores(scores))
