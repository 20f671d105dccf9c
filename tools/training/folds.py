"""The networks: one without each fold, and the shipped one, which goes on from the last of them with all."""

import ast
import hashlib
import inspect
from pathlib import Path

import torch

from dsp.models import layout
from tools.training import muon, network
from tools.training.corpus import FOLDS, Recording
from tools.training.judges import Models
from tools.training.material import training_material
from tools.training.network import Network, train_network
from tools.training.windows import WindowSampler, as_patient
from tools.training.workers import in_parallel

_SYNTHETIC_PATIENTS = 900
_WINDOWS_IN_FINGERPRINT = 1000


def train_networks(
    recordings: list[Recording], noises: list[Recording], work: Path, steps: int, seed: int
) -> Models:
    """What is saved in `work` is taken up, unless it came from other data, code or settings."""
    patients = [as_patient(each) for each in training_material(recordings, _SYNTHETIC_PATIENTS, seed)]
    folder = work / f"networks-{_fingerprint(WindowSampler(patients, noises, seed), steps)}"
    folder.mkdir(parents=True, exist_ok=True)

    def train(folds: list[int]) -> Models:
        torch.manual_seed(seed + folds[0])
        model, trained = Network(), []
        for fold in folds:
            sampler = WindowSampler(
                [each for each in patients if each.recording.fold != fold], noises, seed + fold
            )
            train_network(model, sampler, steps, folder / f"network-{fold}.pt", is_new=fold < FOLDS)
            trained.append({name: array.copy() for name, array in model.arrays().items()})
        return trained

    longest, *others = in_parallel(train, [[FOLDS - 1, FOLDS], *([fold] for fold in range(FOLDS - 1))])
    return [model for (model,) in others] + longest


def _fingerprint(sampler: WindowSampler, steps: int) -> str:
    """Of what the network is shown, and of the code that learns from it."""
    code = "".join(ast.dump(ast.parse(inspect.getsource(module))) for module in (layout, muon, network))
    digest = hashlib.sha256(f"{steps} {code}".encode())
    for _ in range(_WINDOWS_IN_FINGERPRINT):
        window = sampler.window()
        for array in (*window.views, window.beat_targets, window.rhythm_targets):
            digest.update(array.tobytes())
    return digest.hexdigest()[:12]
