"""From features to one of seven rhythms: the beat bands, Algorithm 1 and the network."""

import json
import math
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsp.nonlinear.scaling import Floats, Indices
from dsp.nonlinear.seven_rhythms.features import RhythmFeatures

MODEL_PATH = Path(__file__).with_name("model.json")


class Rhythm(StrEnum):
    NORMAL = "normal"
    PAC = "pac"
    PVC = "pvc"
    PSVT = "psvt"
    AF = "af"
    FLUTTER = "flutter"
    VF = "vf"


class Thresholds(NamedTuple):
    """The defaults are those printed. A step of 1.5 between two dimensions cannot occur."""

    vf_local_fd: float = 1.5
    atrial_max_st: float = 100
    psvt_up_to: float = 1.30
    pvc_up_to: float = 1.37
    pac_up_to: float = 1.56
    long_st: float = 400
    average_fdh: float = 1.43
    few_with_long_st: float = 6
    few_in_all: float = 10
    pvc_excess: float = 15


PRINTED = Thresholds()
BANDS = (Rhythm.PSVT, Rhythm.PVC, Rhythm.PAC)


class BandCounts(NamedTuple):
    psvt: int
    pvc: int
    pac: int


class FlutterNetwork(NamedTuple):
    """One hidden layer of tanh units (the paper has 20) on Average-FDH and Max-ST, unscaled."""

    hidden_weights: Floats  # (input, unit)
    hidden_biases: Floats
    output_weights: Floats
    output_bias: Floats

    def flutter_probability(self, average_fdh: ArrayLike, max_st: ArrayLike) -> Floats:
        hidden = np.tanh(np.stack([average_fdh, max_st], axis=-1) @ self.hidden_weights + self.hidden_biases)
        return 0.5 + 0.5 * np.tanh((hidden @ self.output_weights + self.output_bias) / 2)


def refitted_thresholds() -> Thresholds:
    """The same rules with every threshold refitted on training records by tools/papers/train.py."""
    return Thresholds(**_model()["thresholds"])


@cache
def flutter_network() -> FlutterNetwork:
    return FlutterNetwork(**{name: np.array(values) for name, values in _model()["network"].items()})


def flagged_beats(features: RhythmFeatures, thresholds: Thresholds = PRINTED) -> dict[Rhythm, Floats]:
    """The times of the suspect beats in each band. Those above the PAC band are normal, and dropped."""
    bands = _bands(features, thresholds)
    return {rhythm: features.suspect_times_s[bands == band] for band, rhythm in enumerate(BANDS)}


def band_counts(features: RhythmFeatures, thresholds: Thresholds = PRINTED) -> BandCounts:
    """Npsvt, Npvc and Npac."""
    return BandCounts(*np.bincount(_bands(features, thresholds), minlength=3)[:3].tolist())


def algorithm_1(counts: BandCounts, average_fdh: float, max_st: float, thresholds: Thresholds) -> Rhythm:
    """Choose among normal, PSVT, PAC and PVC. Where the paper omits brackets, "and" binds before "or"."""
    psvt, pvc, pac = counts
    long_st = max_st > thresholds.long_st
    two_counts_tie = pvc == pac != 0 or pac == psvt != 0 or psvt == pvc != 0
    if (
        not any(counts)
        or (long_st and pvc == 0 and pac <= thresholds.few_with_long_st)
        or (sum(counts) <= thresholds.few_in_all and two_counts_tie)
    ):
        return Rhythm.NORMAL
    if (
        long_st
        or pvc == pac == 0
        or (average_fdh >= thresholds.average_fdh and pvc - psvt < thresholds.pvc_excess and psvt + pac > 0)
    ):
        return Rhythm.PSVT
    if pvc == psvt == 0 or (pac > pvc + psvt and average_fdh <= thresholds.average_fdh):
        return Rhythm.PAC
    return Rhythm.PVC


def classify_rhythm(
    features: RhythmFeatures, thresholds: Thresholds = PRINTED, network: FlutterNetwork | None = None
) -> Rhythm | None:
    """The paper's whole decision, or None when it is not VF and there are no beats to judge.

    The paper prints no weights, so the network is ours whichever the thresholds.
    """
    if features.largest_fd_step > thresholds.vf_local_fd:
        return Rhythm.VF
    if math.isnan(features.max_st):
        return None
    if features.max_st < thresholds.atrial_max_st:
        probability = (network or flutter_network()).flutter_probability(
            features.average_fdh, features.max_st
        )
        return Rhythm.FLUTTER if probability > 0.5 else Rhythm.AF
    return algorithm_1(band_counts(features, thresholds), features.average_fdh, features.max_st, thresholds)


def _bands(features: RhythmFeatures, thresholds: Thresholds) -> Indices:
    # The lowest band is open below: an estimate can fall a hair under the paper's bound of 1.
    edges = np.array([thresholds.psvt_up_to, thresholds.pvc_up_to, thresholds.pac_up_to])
    return edges.searchsorted(features.suspect_dimensions)


@cache
def _model() -> dict:
    return json.loads(MODEL_PATH.read_text(encoding="utf-8"))
