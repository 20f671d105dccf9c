"""Paper 1: seven rhythms by Higuchi dimension."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory

from dsp.nonlinear.seven_rhythms.decision import (
    PRINTED,
    Rhythm,
    Thresholds,
    flagged_beats,
    flutter_network,
    refitted_thresholds,
)
from dsp.nonlinear.seven_rhythms.features import DEFAULT_READING, Reading
from tools.papers.records import print_table
from tools.papers.rhythm_cases import READINGS, Case, held_out_cases, training_cases
from tools.papers.rhythm_training import atrial_inputs, classify_cases, fit_network, fit_thresholds, folds


class Tally:
    """Verdicts beside the truth."""

    def __init__(self) -> None:
        self._right: dict[Rhythm, list[bool]] = {}

    def add(self, cases: Sequence[Case], verdicts: Sequence[Rhythm | None]) -> "Tally":
        for case, verdict in zip(cases, verdicts, strict=True):
            self._right.setdefault(case.truth, []).append(verdict is case.truth)
        return self

    def sensitivity(self, rhythm: Rhythm) -> float:
        return 100 * float(np.mean(self._right[rhythm]))

    def scores(self) -> dict[str, float]:
        right = np.concatenate(list(self._right.values()))
        return {
            "accuracy_percent": round(100 * float(right.mean()), 1),
            "mean_sensitivity_percent": round(
                float(np.mean([self.sensitivity(one) for one in self._right])), 1
            ),
            "cases": len(right),
        }


def reproduce(data: Path, memory: Memory) -> dict[str, Any]:
    cases = training_cases(data, memory)
    tallies = {reading: _cross_validate(cases, reading) for reading in READINGS}
    print_table(
        f"1. Seven rhythms: {len(cases)} cases, cross-validated by record (paper: 98.83% right)",
        ["Reading", "Printed: right", "mean sensitivity", "Refitted: right", "mean sensitivity"],
        [[", ".join(map(str, reading)), *_percents(printed), *_percents(refitted)]
         for reading, (printed, refitted) in tallies.items()],
    )  # fmt: skip
    printed, refitted = tallies[DEFAULT_READING]
    print_table(
        "Sensitivity in percent (paper: 99.1 to 100)",
        ["Rhythm", "Cases", "Printed", "Refitted"],
        [[one, sum(case.truth is one for case in cases), printed.sensitivity(one), refitted.sensitivity(one)]
         for one in Rhythm],
    )  # fmt: skip
    _print_held_out(held_out_cases(data, memory))
    steps = [case.features[reading].largest_fd_step for case in cases for reading in READINGS]
    print(f"\nLargest Local-FD in any reading: {np.nanmax(steps):.2f} (the paper's threshold is 1.5)")
    af, flutter = _network_sensitivities(cases)
    print(f"The network alone finds {af:.1f}% of AF and {flutter:.1f}% of flutter (paper: 100% of both)")
    return {"seven_class": {"printed": printed.scores(), "refitted": refitted.scores()}}


def _percents(tally: Tally) -> list[str]:
    scores = tally.scores()
    return [f"{scores['accuracy_percent']}%", f"{scores['mean_sensitivity_percent']}%"]


def _cross_validate(cases: list[Case], reading: Reading) -> tuple[Tally, Tally]:
    printed, refitted = Tally(), Tally()
    for train, held_out in folds(cases):
        network = fit_network(train, reading)
        printed.add(held_out, classify_cases(held_out, PRINTED, network, reading))
        refitted.add(
            held_out, classify_cases(held_out, fit_thresholds(train, network, reading), network, reading)
        )
    return printed, refitted


def _network_sensitivities(cases: list[Case]) -> tuple[float, float]:
    truths, calls = [], []
    for train, held_out in folds(cases):
        inputs, is_flutter = atrial_inputs(held_out)
        truths.append(is_flutter)
        calls.append(fit_network(train).flutter_probability(*inputs.T) > 0.5)
    truth, called = np.concatenate(truths), np.concatenate(calls)
    return 100 * float((~called[~truth]).mean()), 100 * float(called[truth].mean())


def _print_held_out(cases: list[Case]) -> None:
    rows = []
    for name, thresholds in (("Printed", PRINTED), ("Refitted", refitted_thresholds())):
        tally = Tally().add(cases, classify_cases(cases, thresholds, flutter_network()))
        rows.append([name, *_percents(tally), *_pvc_places(cases, thresholds)])
    header = ["Thresholds", "Right", "Mean sensitivity", "PVCs flagged as PVC", "Flags that are PVCs"]
    print_table(f"mitdb DS2, never trained on: {len(cases)} cases", header, rows)


def _pvc_places(cases: list[Case], thresholds: Thresholds) -> list[str]:
    """The claim to find the place of each arrhythmia, tried on PVCs."""
    flags = [flagged_beats(case.features[DEFAULT_READING], thresholds)[Rhythm.PVC] for case in cases]
    hits = sum(np.isin(own, case.ventricular_times_s).sum() for own, case in zip(flags, cases, strict=True))
    totals = sum(len(case.ventricular_times_s) for case in cases), sum(map(len, flags))
    return [f"{hits / total:.1%}" for total in totals]
