"""The networks: one without each fold, and the shipped one, which goes on from one of them with all."""

import ast
import hashlib
import inspect
from pathlib import Path

import numpy as np
import torch

from dsp.models import layout
from tools.training import muon, network, residual
from tools.training.corpus import FOLDS, Recording
from tools.training.judges import Models
from tools.training.material import training_material
from tools.training.network import Network, train_network
from tools.training.windows import Window, WindowSampler, as_patient
from tools.training.workers import in_parallel

_SYNTHETIC_PATIENTS = 900
# Chosen by the shipped model's scores on the training records.
_CONTINUED_FOLD = 1
_WINDOWS_COMPARED, _WINDOWS_TIPPED_BY_ROUNDING, _SAME_OUTLINE = 1000, 3, 1e-3


def train_networks(
    recordings: list[Recording], noises: list[Recording], work: Path, steps: int, seed: int, attempt: int
) -> Models:
    """What is saved in `work` is taken up, unless it came from other data, code or settings."""
    patients = [as_patient(each) for each in training_material(recordings, _SYNTHETIC_PATIENTS, seed)]
    folder = _folder_for(WindowSampler(patients, noises, seed), steps, work)

    def train(folds: list[int]) -> Models:
        torch.manual_seed(seed + folds[0])
        model, trained = Network(), []
        for fold in folds:
            is_shipped = fold == FOLDS
            shown = [each for each in patients if each.recording.fold != fold]
            sampler = WindowSampler(shown, noises, seed + fold + attempt * is_shipped)
            name = f"network-{folds[0]}-with-all-{attempt}.pt" if is_shipped else f"network-{fold}.pt"
            train_network(model, sampler, steps, folder / name, is_new=not is_shipped)
            trained.append({name: array.copy() for name, array in model.arrays().items()})
        return trained

    others = ([fold] for fold in range(FOLDS) if fold != _CONTINUED_FOLD)
    (continued, shipped), *rest = in_parallel(train, [[_CONTINUED_FOLD, FOLDS], *others])
    models = [model for (model,) in rest]
    models.insert(_CONTINUED_FOLD, continued)
    return [*models, shipped]


def _folder_for(sampler: WindowSampler, steps: int, work: Path) -> Path:
    """The one whose networks were shown the same windows, and learned from them by the same code.

    Windows are compared and not hashed: kernels that are loaded from the cache give other last bits.
    """
    modules = layout, muon, network, residual
    code = "".join(ast.dump(ast.parse(inspect.getsource(module))) for module in modules)
    digest = hashlib.sha256(f"{steps} {code}".encode()).hexdigest()[:12]
    shown = np.array([_outline(sampler.window()) for _ in range(_WINDOWS_COMPARED)])
    number = 0
    while (saved := work / f"networks-{digest}-{number}" / "shown.npy").exists():
        differs = ~np.isclose(np.load(saved), shown, atol=_SAME_OUTLINE).all(axis=1)
        if differs.sum() <= _WINDOWS_TIPPED_BY_ROUNDING:
            return saved.parent
        number += 1
    saved.parent.mkdir(parents=True, exist_ok=True)
    np.save(saved, shown)
    return saved.parent


def _outline(window: Window) -> list[float]:
    arrays = window.views[0], window.views[-1], window.beat_targets, window.rhythm_targets
    return [float(np.abs(np.nan_to_num(array, nan=0.5)).mean()) for array in arrays]
