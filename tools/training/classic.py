"""Fit the classic detector's three small models: python -m tools.training.classic"""

import json
from collections import defaultdict
from pathlib import Path

import click
import numpy as np
import torch
from torch.nn import functional

from dsp.analyzer import Analyzer
from dsp.models.small import BENDS, CLASSIC_PATH
from tools.training.cases import MATCH_S, nearest
from tools.training.classic_tables import INPUTS, printed
from tools.training.corpus import BEATS_MARKED, FOLDS, NOISE, VF, VT, Recording, load_corpus, load_noises
from tools.training.judges import Cases, Models
from tools.training.options import data_option
from tools.training.strips import twelve_lead_loops
from tools.training.variants import classic_material
from tools.training.workers import in_parallel

_STEPS, _BATCH, _TRIES, _DIGITS = 2500, 1024, 6, 2
_PLENTY_BEATS = 300
# Added to the logits, as a miss costs more than a false call. Chosen by cross-validation.
_LEANINGS = {"pvc": 0.6, "vf": 0.5, "noise": 0.0}


def _never() -> dict[str, np.ndarray]:
    """Models that say no to everything. What the real ones are shown hardly depends on their answers."""
    weights = {f"{name}.offset": np.array(-6.0) for name in INPUTS}
    for name, inputs in INPUTS.items():
        weights |= {f"{name}.{field}": np.zeros(BENDS) for field in (*inputs, "offsets", "shares")}
    return weights


def _cases_of(recording: Recording) -> dict[str, Cases]:
    parts = defaultdict(list)
    analyzer = Analyzer(recording.fs_hz, weights=_never(), detector="classic")
    for journal in analyzer.journals(recording.samples_mv[:, 0]):
        beats, statuses = (
            journal["beats"][: journal["beat_count"]],
            journal["statuses"][: journal["status_count"]],
        )
        seconds = np.flatnonzero(statuses["is_second"] & (statuses["blind"] == 0) & ~statuses["quiet"])
        parts["beats_s"].append(beats["at_s"].copy())
        parts["seconds_s"].append(statuses["known_s"][seconds])
        parts["pvc"].append(journal["labeller_inputs"][: len(beats), : len(INPUTS["pvc"])].copy())
        parts["window"].append(journal["vf_inputs"][seconds, : len(INPUTS["vf"])])
    beats_s, seconds_s, pvc, window = map(np.concatenate, parts.values())

    def cases(inputs: np.ndarray, answers: np.ndarray, weights: np.ndarray) -> Cases:
        folds = np.full(len(answers), recording.fold)
        return Cases(inputs, answers.astype(np.int64), weights.astype("f4"), folds).where(weights > 0)

    share = 0.2 if recording.name.endswith("noisy") or recording.is_made_up else 1.0
    matches = nearest(beats_s, recording.beats_s)
    is_beat = abs(np.r_[recording.beats_s, np.inf][matches] - beats_s) <= MATCH_S
    classes, tracks = (
        np.where(is_beat, np.r_[recording.classes, ["N"]][matches], "N"),
        recording.track_at(beats_s),
    )
    marked = tracks[:, BEATS_MARKED] == 1
    known = marked & np.isin(classes, ["N", "S", "V"]) & (recording.database != "cudb") & (beats_s > 10)
    in_vt = ~known & (tracks[:, VT] == 1)
    is_v = (classes == "V") | in_vt
    # One patient's thousand PVCs teach no more than a few hundred.
    weights = (
        share
        * (known + 0.1 * in_vt)
        * np.where(is_v, 1.5 * min(1, (_PLENTY_BEATS / max(is_v.sum(), 1)) ** 0.5), 1)
    )

    tracks, filled = recording.track_at(seconds_s - 1.5), seconds_s > 3
    in_vf = tracks[:, VF] == 1
    vf_weights = (
        filled * np.isin(tracks[:, VF], (0, 1)) * (1.0 if recording.database in ("cudb", "vfdb") else 0.7)
    )
    # The alarm is won or lost in an episode's first seconds.
    vf_weights[in_vf] *= np.where(recording.track_at(seconds_s - 15)[in_vf, VF] == 1, 0.5, 3)

    # A trace is too noisy if Pan–Tompkins makes two mistakes in its 3 s.
    is_missed = abs(np.r_[beats_s, np.inf][nearest(recording.beats_s, beats_s)] - recording.beats_s) > MATCH_S
    mistakes_s = np.sort(np.r_[beats_s[marked & ~is_beat], recording.beats_s[is_missed]])
    is_noisy = np.searchsorted(mistakes_s, seconds_s) - np.searchsorted(mistakes_s, seconds_s - 3) >= 2
    is_noisy |= in_vf | (tracks[:, NOISE] == 1)
    judged = filled & ((tracks[:, BEATS_MARKED] == 1) | in_vf | (tracks[:, VT] == 1))
    return {
        "pvc": cases(pvc, is_v, weights),
        "vf": cases(window, in_vf, vf_weights),
        "noise": cases(window, is_noisy, judged * 1.0),
    }


def gather(data: Path, seed: int) -> dict[str, Cases]:
    patients = [*load_corpus(data, ("mitdb", "svdb", "cudb", "vfdb")), *twelve_lead_loops(data)]
    Analyzer(250, weights=_never(), detector="classic").process([0.0])  # compiled before the workers fork
    parts = in_parallel(_cases_of, list(classic_material(patients, load_noises(data), seed)))
    return {name: Cases.join([part[name] for part in parts]) for name in INPUTS}


def fit(name: str, cases: Cases, seed: int, hidden: tuple[str, ...] = ()) -> dict[str, np.ndarray]:
    """The best of a few starts, rounded for print. Inputs whose names end in `hidden` are left out."""
    torch.manual_seed(seed)
    shown = np.array([each.rpartition(".")[2] not in hidden for each in INPUTS[name]], "f4")
    centre, scale = cases.inputs.mean(0), shown / (cases.inputs.std(0) + 1e-3)
    inputs, answers = (
        torch.from_numpy((cases.inputs - centre) * scale),
        torch.from_numpy(cases.answers).float(),
    )
    shapes = (inputs.shape[1], BENDS), (1, BENDS), (BENDS, 1), (1, 1)
    slopes, offsets, shares, offset = fitted = [
        (0.3 * torch.randn(_TRIES, *each)).requires_grad_() for each in shapes
    ]
    optimiser = torch.optim.AdamW(fitted, weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.03, total_steps=_STEPS, pct_start=0.1)
    chances = cases.weights.astype(np.float64)
    batches = np.random.default_rng(seed).choice(len(inputs), (_STEPS, _BATCH), p=chances / chances.sum())
    recent = torch.zeros(_TRIES)
    for rows in torch.from_numpy(batches):
        logits = ((inputs[rows] @ slopes + offsets).relu() @ shares + offset)[..., 0]
        losses = functional.binary_cross_entropy_with_logits(
            logits, answers[rows].expand_as(logits), reduction="none"
        ).mean(1)
        optimiser.zero_grad()
        losses.sum().backward()
        optimiser.step()
        schedule.step()
        recent += 0.005 * (losses.detach() - recent)
    slopes, offsets, shares, offset = (
        each[recent.argmin()].detach().numpy().astype(float) for each in fitted
    )
    # With each share as 1 or -1, and for the inputs as they come.
    slopes, offsets = slopes * abs(shares.T) * scale[:, np.newaxis], offsets[0] * abs(shares[:, 0])
    slopes = slopes.round(_DIGITS)
    fields = {
        "offsets": offsets - centre @ slopes,
        "shares": np.sign(shares[:, 0]),
        "offset": offset[0, 0] + _LEANINGS[name],
    }
    fields = dict(zip(INPUTS[name], slopes, strict=True)) | fields
    return {f"{name}.{field}": np.round(value, _DIGITS) + 0.0 for field, value in fields.items()}


def fit_each(cases: dict[str, Cases], seed: int, hidden: tuple[str, ...] = ()) -> Models:
    """One set of models without each fold, and then the shipped one."""

    def fit_fold(fold: int) -> dict[str, np.ndarray]:
        parts = (fit(name, each.where(each.folds != fold), seed, hidden) for name, each in cases.items())
        return {field: value for part in parts for field, value in part.items()}

    return in_parallel(fit_fold, range(FOLDS + 1))


@click.command()
@data_option
@click.option("--seed", default=2, show_default=True, help="Try another if the models fall below a floor.")
def main(data: Path, seed: int) -> None:
    """Rewrite dsp/models/classic.json, and print its tables."""
    torch.set_num_threads(1)
    shipped = fit_each(gather(data, seed), seed)[FOLDS]
    lines = (f'  "{field}": {json.dumps(value.tolist())}' for field, value in shipped.items())
    CLASSIC_PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name in INPUTS:
        click.echo("\n".join([name, *printed(shipped, name), ""]))


if __name__ == "__main__":
    main()
