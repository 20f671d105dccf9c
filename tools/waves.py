"""PR, QRS width, QT and ST against cardiologists' marks: python -m tools.waves

A ludb strip lasts ten seconds, so each of four leads is looped on whole beats. A qtdb-waves record is
played as it is. The reference is the median over the marked beats, and the answer that of what was shown.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import wfdb
from scipy import signal

from drivers.source import Block, Origin, SourceInfo
from dsp.clock import FS_HZ
from dsp.models.weights import Weights
from dsp.state import Doubles
from dsp.waves.marks import Mark
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from monitor.common.events import VitalsEvent
from tools.data import find_data

FIELDS = ("pr_ms", "qrs_ms", "qt_ms", "st_mv")
_SCORED_LEADS = ("I", "II", "V2", "V5")
_LOOP_S, _SETTLED_S = 45, 25
_LONGEST_PR_S, _LONGEST_QT_S = 0.5, 1.0
_SEAM_BEFORE_QRS_S = 0.03


class Case(NamedTuple):
    name: str
    lead_mv: Doubles  # at 250 Hz
    from_s: float  # what is shown from then on is scored
    truth: dict[str, float]  # NaN for a PR where there is no P wave


def read_marks(record: Path, extension: str) -> Doubles:
    """(beat, Mark), in seconds. NaN is a bound that was not marked."""
    marks = wfdb.rdann(str(record), extension)
    symbols, times_s = ["", *marks.symbol, ""], np.r_[np.nan, marks.sample / marks.fs, np.nan]
    opens = np.where(np.roll(symbols, 1) == "(", np.roll(times_s, 1), np.nan)
    closes = np.where(np.roll(symbols, -1) == ")", np.roll(times_s, -1), np.nan)
    waves = [0, *(k for k, symbol in enumerate(symbols) if symbol in ("p", "N", "t")), 0]
    beats = []
    for before, qrs, after in zip(waves, waves[1:], waves[2:], strict=False):
        if symbols[qrs] == "N" and opens[qrs] < closes[qrs]:
            has_p = symbols[before] == "p" and opens[qrs] - opens[before] < _LONGEST_PR_S
            has_t = symbols[after] == "t" and closes[after] - opens[qrs] < _LONGEST_QT_S
            beats.append(
                [
                    opens[before] if has_p else np.nan,
                    opens[qrs],
                    closes[qrs],
                    closes[after] if has_t else np.nan,
                ]
            )
    return np.reshape(beats, (-1, len(Mark)))


def has_no_p(record: Path, extension: str) -> bool:
    return "p" not in wfdb.rdann(str(record), extension).symbol


def read_leads(record: Path) -> dict[str, Doubles]:
    found = wfdb.rdrecord(str(record))
    leads_mv = signal.resample_poly(np.nan_to_num(found.p_signal), FS_HZ, round(found.fs), padtype="line")
    return dict(zip(found.sig_name, leads_mv.T, strict=True))


def looped(lead_mv: Doubles, onsets_s: Doubles, duration_s: float) -> Doubles:
    """From the first of these QRS onsets to the last, over and over."""
    start, stop = np.rint((onsets_s[[0, -1]] - _SEAM_BEFORE_QRS_S) * FS_HZ).astype(int).clip(0)
    cycle_mv = lead_mv[start:stop] - np.linspace(lead_mv[start], lead_mv[stop], stop - start)
    return np.resize(cycle_mv, round(duration_s * FS_HZ))


def _truth(marks_s: Doubles, lead_mv: Doubles | None = None) -> dict[str, float]:
    p_onsets_s, onsets_s, ends_s, t_ends_s = marks_s.T
    each = {
        "pr_ms": 1000 * (onsets_s - p_onsets_s),
        "qrs_ms": 1000 * (ends_s - onsets_s),
        "qt_ms": 1000 * (t_ends_s - onsets_s),
    }
    if lead_mv is not None:
        levels, points = (
            np.rint(at_s * FS_HZ).astype(int)[:, None] for at_s in (onsets_s - 0.03, ends_s + 0.06)
        )
        each["st_mv"] = lead_mv[points + np.arange(-1, 2)].mean(1) - lead_mv[levels + np.arange(5)].mean(1)
    return {
        name: float(np.nanmedian(values)) for name, values in each.items() if np.isfinite(values).sum() >= 3
    }


def ludb_cases(records: Iterable[Path]) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for record in records:
        leads = read_leads(record)
        for name in _SCORED_LEADS:
            if len(marks_s := read_marks(record, name.lower())) >= 3:
                truth = _truth(marks_s, leads[name]) | (
                    {"pr_ms": np.nan} if has_no_p(record, name.lower()) else {}
                )
                lead_mv = looped(leads[name], marks_s[:, Mark.QRS_ONSET], _LOOP_S)
                yield Case(
                    f"{record.name} {name}", lead_mv + rng.normal(0, 0.004, len(lead_mv)), _SETTLED_S, truth
                )


def qtdb_cases(records: Iterable[Path]) -> Iterator[Case]:
    for record in records:
        marks_s, lead_mv = read_marks(record, "waves"), next(iter(read_leads(record).values()))
        if len(marks_s) >= 3:
            stop = round((np.nanmax(marks_s) + 5) * FS_HZ)
            yield Case(record.name, lead_mv[:stop], 60, _truth(marks_s))


def records_in(folder: Path) -> list[Path]:
    return [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]


def shown(case: Case, weights: Weights | None = None) -> dict[str, float]:
    """The median of each measure that was on show for half the time."""
    info = SourceInfo(
        name=case.name, fs_hz=FS_HZ, leads=("II",), origin=Origin.REPLAY, calibrated=True, summary=""
    )
    block = Block(case.lead_mv.astype(np.float32)[:, None], np.zeros(len(case.lead_mv), np.uint8))
    events = Analysis.of(info, "bed-1", AlarmLimits(), weights=weights).feed(block)
    vitals: list[VitalsEvent] = [
        each for each in events if each["type"] == "vitals" and each["t"] >= case.from_s
    ]
    values = np.array([[each.get(name) for name in FIELDS] for each in vitals], float)
    columns = zip(FIELDS, values.T, strict=True)
    return {name: float(np.nanmedian(each)) for name, each in columns if np.isfinite(each).mean() >= 0.5}


class Error(NamedTuple):
    answered_percent: float
    mean: float
    sd: float


def errors(cases: list[Case], answers: list[dict[str, float]]) -> dict[str, Error]:
    """No outlier is left out."""
    found = {}
    for name in FIELDS:
        pairs = zip(cases, answers, strict=True)
        due = [
            answer.get(name, np.nan) - case.truth[name]
            for case, answer in pairs
            if np.isfinite(case.truth.get(name, np.nan))
        ]
        if due:
            found[name] = Error(100 * np.isfinite(due).mean(), float(np.nanmean(due)), float(np.nanstd(due)))
    return found


def invented_pr_percent(cases: list[Case], answers: list[dict[str, float]]) -> float:
    pairs = zip(cases, answers, strict=True)
    return 100 * float(
        np.mean(["pr_ms" in answer for case, answer in pairs if np.isnan(case.truth.get("pr_ms", 0))])
    )


def print_errors(title: str, cases: list[Case], answers: list[dict[str, float]]) -> None:
    click.echo(f"{title}, {len(cases)} cases")
    for name, error in errors(cases, answers).items():
        digits = 3 if name == "st_mv" else 1
        figures = f"{error.mean:+.{digits}f} ± {error.sd:.{digits}f}"
        click.echo(f"  {name}: {figures}, {error.answered_percent:.0f}% answered")
    if any(np.isnan(case.truth.get("pr_ms", 0)) for case in cases):
        click.echo(f"  PR with no P wave: {invented_pr_percent(cases, answers):.0f}%")


@click.command()
@click.option("--data", envvar="ECGMON_DATA", default=find_data, type=click.Path(exists=True, path_type=Path))
def main(data: Path) -> None:
    """Score the shipped model on qtdb-waves, and show what a board's high-pass filter does to ST."""
    cases = list(qtdb_cases(records_in(data / "qtdb-waves")))
    print_errors("qtdb-waves", cases, [shown(case) for case in cases])
    cases, high_pass = list(ludb_cases(records_in(data / "ludb"))), signal.butter(2, 0.5, "high", fs=FS_HZ)
    bent = [case._replace(lead_mv=signal.lfilter(*high_pass, case.lead_mv)) for case in cases]
    plain, filtered = (
        np.array([shown(case).get("st_mv", np.nan) for case in each]) for each in (cases, bent)
    )
    change_mv = filtered - plain
    click.echo("The change in ludb's ST under a two-pole 0.5 Hz high-pass")
    click.echo(f"  {np.nanmean(change_mv):+.3f} ± {np.nanstd(change_mv):.3f} mV")
    click.echo(f"  over 0.1 mV in {100 * np.mean(abs(change_mv) > 0.1):.0f}% of the cases")
    click.echo(f"  {np.nanmax(abs(change_mv)):.2f} mV at most")


if __name__ == "__main__":
    main()
