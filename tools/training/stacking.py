"""Fitting the judges on top of the networks.

A judge must learn how far to trust the network on a patient it has not seen. So each recording is run
with the network that was trained without its fold, and the shipped judges learn from all of these runs.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from dsp.analyzer import Analyzer
from dsp.clock import FS_HZ
from dsp.state import Floats
from tools.training.cases import INPUTS, afdb_cases, answer, observe
from tools.training.corpus import FOLDS, Recording
from tools.training.judges import Cases, Models, Schedule, fit_judge, passing_judge
from tools.training.workers import in_parallel

# An atrial beat may be only a tenth early, which the full jitter would hide.
_PREMATURITY = ("rr_to_", "next_to_", "last_to_", "pair_to_")
# The waveform's signs hold in a stranger better than the network's logits, so the VF judge leans on them.
_WAVEFORM = ("least.", "most.")
# Chosen by cross-validation, and among near equals by the scores on the training records.
SCHEDULES = {
    "finder": Schedule(steps=30_000, jitter=0.15, weight_decay=0.05, together=True),
    "irregularity": Schedule(steps=4000, jitter=0.07, weight_decay=0.1),
    "labeller": Schedule(steps=30_000, jitter=0.4, weight_decay=0.02, finer=_PREMATURITY),
    "vf": Schedule(steps=8000, jitter=0.7, weight_decay=0.1, finer=_WAVEFORM),
    "atrial": Schedule(steps=4000, jitter=0.3, weight_decay=0.6),
    "flutter": Schedule(steps=300, jitter=0.5, weight_decay=0.1),
}
_FITTED_FIRST = ("finder", "irregularity")


def gather(recordings: Sequence[Recording], models: Models) -> dict[str, Cases]:
    parts = in_parallel(lambda each: answer(each, observe(each, models[each.fold % FOLDS])), recordings)
    return {name: Cases.join([part[name] for part in parts if name in part]) for name in INPUTS}


def fit_for_each(
    cases: dict[str, Cases], models: Models, seed: int, hidden: tuple[int, ...] = (), attempt: int = 0
) -> None:
    """`attempt` changes the seed of the shipped judges alone."""

    def fit(job: tuple[str, int]) -> dict[str, Floats]:
        name, fold = job
        shown = cases[name].where(cases[name].folds != fold)
        return fit_judge(name, shown, SCHEDULES[name], seed + attempt * (fold == FOLDS), hidden)

    jobs = [(name, fold) for name in cases for fold in range(len(models))]
    for (_, fold), judge in zip(jobs, in_parallel(fit, jobs), strict=True):
        models[fold] |= judge


def add_judges(
    models: Models, material: Iterable[Recording], data: Path, seed: int, attempt: int
) -> dict[str, Cases]:
    """Complete the FOLDS + 1 networks in place. Returns the cases that each judge was fitted to."""
    assert len(models) == FOLDS + 1
    for model in models:
        for name in INPUTS:
            # At first no VF is declared, so that the finder learns what it is shown when VF is missed.
            model |= passing_judge(name, -30 if name == "vf" else 0)
    Analyzer(FS_HZ, weights=models[0]).process([0.0])  # compiled once, before the workers fork
    recordings = list(material)
    first = {name: each for name, each in gather(recordings, models).items() if name in _FITTED_FIRST}
    first["irregularity"] = Cases.join([first["irregularity"], afdb_cases(data)])
    fit_for_each(first, models, seed)
    # The others see the beats that the finder accepts, and the irregularity judge's verdict. The finder
    # is fitted again too, as what it is shown depends on what it accepted before.
    second = gather(recordings, models)
    del recordings, second["irregularity"]  # the fitting needs their memory
    second["finder"] = Cases.join([first.pop("finder"), second["finder"]])
    fit_for_each(second, models, seed, attempt=attempt)
    return first | second
