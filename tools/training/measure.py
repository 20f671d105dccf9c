"""Print the tables of docs/accuracy.md, after training: python -m tools.training.measure"""

import itertools
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch

from dsp.findings import Atrial
from dsp.models.weights import shipped_weights
from monitor.analysis.analysis import prepare
from monitor.evaluation import score_folder
from monitor.evaluation.records import find_records
from tools.training import classic
from tools.training.cases import INPUTS
from tools.training.corpus import FOLDS
from tools.training.judges import Cases, Models
from tools.training.material import load_patients
from tools.training.options import data_option, model_path, work_option
from tools.training.stacking import fit_for_each
from tools.training.validation import (
    analyse_record,
    cross_validate,
    interval_verdicts,
    paroxysm_figures,
    stray_vt_count,
    strip_verdicts,
)
from tools.training.workers import in_parallel

_MEASURES = {
    "Local-FD and FD": (
        "fd",
        "local_fd",
        "fine_fd",
        "coarse_fd",
        "fd_spread",
        "qrs_fd",
        "qrs_fd_change",
        "beat_fd",
        "beat_fd_change",
        "qrs_fd_rarity",
        "beat_fd_rarity",
    ),
    "Poincaré": ("poincare_sd1", "poincare_sd2", "poincare_ratio", "poincare_filled", "poincare_centre"),
    "Sample entropy": ("sample_entropy",),
}
_ABLATIONS = {"Nothing": (), **_MEASURES, "All three": sum(_MEASURES.values(), ())}
_PAROXYSMAL_PATIENTS = 600

Row = Sequence[object]


def _print_table(heads: Row, rows: Iterable[Row]) -> None:
    for row in itertools.chain((heads, ["---"] * len(heads)), rows):
        click.echo("| " + " | ".join(map(str, row)) + " |")
    click.echo()


def _pair(figures: dict[str, Any], prefix: str = "", digits: int = 1) -> str:
    values = figures[f"{prefix}se"], figures[f"{prefix}ppv"]
    return "–" if values[0] is None else " / ".join(f"{value or 0:.{digits}f}" for value in values)


def _beat_row(name: str, lead_count: int, scores: dict[str, Any]) -> Row:
    beats = scores["beats"]
    cells = _pair(beats, "qrs_", 2), _pair(beats, "v_"), _pair(beats, "s_")
    af = _pair(scores["af"]), _pair(scores["af"], "episode_")
    return name, lead_count, *cells, _pair(beats["average"], "v_"), *af, scores["vf"]["false_alarms"]


def _held_out(data: Path, database: str, group: list[str], out: Path, lead_count: int) -> dict[str, Any]:
    paths = [data / database / record.name for record in find_records(data / database, group)]
    in_parallel(lambda path: analyse_record(path, shipped_weights(), out / database, lead_count), paths)
    return score_folder(data / database, out / database, group)


def _beat_rows(data: Path, models: Models, out: Path) -> Iterator[Row]:
    for lead_count in (2, 1):
        yield _beat_row("mitdb DS2", lead_count, _held_out(data, "mitdb", ["DS2"], out, lead_count))
    yield _beat_row("nstdb", 1, _held_out(data, "nstdb", [], out, 1))
    for database, name in (("svdb", "svdb (CV)"), ("mitdb", "mitdb training records (CV)")):
        for lead_count in (2, 1):
            yield _beat_row(name, lead_count, cross_validate(data, database, models, out, lead_count))
    yield _beat_row("All of mitdb, half of it trained on", 2, _held_out(data, "mitdb", [], out, 2))


def _vf_row(name: str, parts: list[dict[str, Any]]) -> Row:
    found, episodes, false, hours = (
        sum(part[key] for part in parts) for key in ("found", "episodes", "false_alarms", "other_hours")
    )
    delay_s = statistics.median(delay_s for part in parts for delay_s in part["delays_s"])
    stuck = sum(part["stuck_percent"] * part["other_hours"] for part in parts) / hours
    share = f"{found} of {episodes} ({100 * found / episodes:.1f}%)"
    return name, share, f"{delay_s:.1f} s", f"{false / hours:.1f} ({false})", f"{stuck:.1f}%"


def _vf_rows(data: Path, models: Models, out: Path, lead_count: int = 2) -> list[Row]:
    parts = {
        database: cross_validate(data, database, models, out, lead_count)["vf"]
        for database in ("cudb", "vfdb")
    }
    return [*(_vf_row(name, [part]) for name, part in parts.items()), _vf_row("Both", list(parts.values()))]


def _icu_rows(data: Path, models: Models, out: Path) -> Iterator[Row]:
    def row(name: str, figures: dict[str, Any]) -> Row:
        kept, missed, sounded, dropped = figures["tp_fn_fp_tn"]
        true = f"{kept} of {kept + missed} ({figures['true_kept']:.1f}%)"
        return name, true, f"{dropped} of {dropped + sounded}", f"{figures['score']:.1f}"

    icu = cross_validate(data, "challenge-2015", models, out)["icu"]
    yield from (row(name.replace("_", " "), each) for name, each in icu.items() if isinstance(each, dict))
    yield row("All", icu)
    yield row("All, first lead only", cross_validate(data, "challenge-2015", models, out, 1)["icu"])


def _strip_rows(data: Path, models: Models) -> Iterator[Row]:
    for database in ("chapman", "challenge-2017"):
        for rhythm, counts in sorted(strip_verdicts(data, database, models).items()):
            yield database, rhythm, *(counts[verdict] for verdict in Atrial)


def _afdb_cell(data: Path, models: Models) -> str:
    truth, verdict = np.concatenate([np.array(pair) for pair in interval_verdicts(data, models)], axis=1)
    return f"{100 * verdict[truth].mean():.1f} / {100 * (~verdict[~truth]).mean():.1f}"


def _without(hidden: tuple[str, ...], models: Models, work: Path, seed: int) -> Models:
    """The judges that take these inputs, fitted again without them. They keep the same training cases."""
    refitted = [dict(model) for model in models]
    for name, inputs in INPUTS.items():
        if places := tuple(k for k, each in enumerate(inputs) if each.rpartition(".")[2] in hidden):
            cases = Cases(**np.load(work / f"cases-{name}.npz"))
            fit_for_each({name: cases}, refitted, seed, places)
    return refitted


def _ablation_rows(data: Path, models: Models, work: Path, seed: int) -> Iterator[Row]:
    for name, hidden in _ABLATIONS.items():
        refitted, out = _without(hidden, models, work, seed), work / "scored"
        beats = cross_validate(data, "svdb", refitted, out)["beats"]
        _, found, _, false, _ = _vf_rows(data, refitted, out)[-1]
        af = cross_validate(data, "mitdb", refitted, out)["af"]
        yield (
            name,
            _pair(beats, "v_"),
            _pair(beats, "s_"),
            found,
            false,
            _pair(af),
            _afdb_cell(data, refitted),
        )


def _classic_rows(data: Path, out: Path, seed: int) -> Iterator[Row]:
    """On the first lead. The models are fitted again without each measure."""
    cases = classic.gather(data, seed)
    for name, hidden in {"Nothing": (), **_MEASURES}.items():
        if "poincare_sd1" in hidden:
            hidden += ("rr_before", "rr_after", "rr_earlier")  # a beat's place in that plot
        models = classic.fit_each(cases, seed, hidden)
        mitdb, svdb = (
            cross_validate(data, database, models, out, 1)["beats"] for database in ("mitdb", "svdb")
        )
        _, found, delay, false, _ = _vf_rows(data, models, out, 1)[-1]
        yield name, _pair(mitdb, "v_"), _pair(svdb, "v_"), found, delay, false


@click.command()
@data_option
@work_option
@click.option("--ablation", is_flag=True, help="Print only what each nonlinear measure adds.")
@click.option("--classic", "of_classic", is_flag=True, help="Print only the classic detector's table.")
@click.option("--seed", default=0, show_default=True)
def main(data: Path, work: Path, ablation: bool, of_classic: bool, seed: int) -> None:
    """Score the shipped weights on the held-out records, and the fold models on the rest."""
    torch.set_num_threads(1)
    if of_classic:
        heads = "Left out", "V, mitdb", "V, svdb", "VF found", "Median delay", "False VF an hour"
        _print_table(heads, _classic_rows(data, work / "scored", seed))
        return
    if not model_path(work, 0).exists():
        raise click.UsageError(f"there are no fold models in {work}: run python -m tools.training first")
    prepare()
    models, out = [dict(np.load(model_path(work, fold))) for fold in range(FOLDS)], work / "scored"
    if ablation:
        heads = "Left out", "V, svdb", "S, svdb", "VF found", "False VF an hour", "AF, mitdb", "afdb Se / Sp"
        _print_table(heads, _ablation_rows(data, models, work, seed))
        return
    heads = "Records", "Leads", "QRS", "V", "S", "V by record", "AF", "AF by episode", "False VF"
    _print_table(heads, _beat_rows(data, models, out))
    stray = 0
    for database in ("mitdb", "svdb"):
        cross_validate(data, database, models, out, 1)
        stray += stray_vt_count(data, database, out)
    click.echo(f"`vt` outside reference runs, first lead of mitdb and svdb: {stray}\n")
    _print_table(("", "Found", "Median delay", "False an hour", "Stuck"), _vf_rows(data, models, out))
    _print_table(("ICU alarm", "True kept", "False dropped", "Score"), _icu_rows(data, models, out))
    _print_table(("Database", "Labelled", "Neither", "`af`", "`flutter`"), _strip_rows(data, models))
    short = paroxysm_figures(load_patients(data), models, _PAROXYSMAL_PATIENTS)
    click.echo(f"Short episodes of AF: {_pair(short)} by duration, {_pair(short, 'episode_')} by episode")
    click.echo(f"afdb, intervals alone, Se / Sp: {_afdb_cell(data, models)}")


if __name__ == "__main__":
    main()
