"""Made-up patients, for what the databases hardly hold: very slow and fast rates, standstill, flutter.

Waves are sums of bumps, after McSharry et al. (IEEE TBME 50:289, 2003), placed directly in time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from tools.training.artefacts import pacing_spike
from tools.training.corpus import ATRIAL, BEATS_MARKED, FLUTTER, NOISE, VF, VT, Recording

_FS_HZ = 250
_DURATION_S = 60
_BEAT_TIMES_S = np.arange(-0.4, 0.7, 1 / _FS_HZ)[:, np.newaxis]
_RHYTHM_SHARES = {
    "sinus": 5, "ectopic": 3, "block": 1, "svt": 1.5, "af": 0.7, "flutter": 1, "vt": 2, "vf": 1,
    "asystole": 2, "paced": 1,
}  # fmt: skip

Wave = NDArray[np.float64]


def _bump(centre_s: float, width_s: float, heights: Wave, pointed: bool = False) -> Wave:
    distance = (_BEAT_TIMES_S - centre_s) / width_s
    return heights * ((1 - abs(distance) / 2.4).clip(0) if pointed else np.exp(-0.5 * distance**2))


class _Heart:
    """One patient's wave shapes in two leads, and the signal drawn so far."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.signal = np.zeros(((_DURATION_S + 4) * _FS_HZ, 2))
        self.beats: list[tuple[float, str]] = []
        self.pointed = rng.random() < 0.2
        self.qrs = self._complex(
            rng.uniform(0.0055, 0.014) if rng.random() < 0.75 else rng.uniform(0.014, 0.022)
        )
        self.t_heights = rng.uniform(-0.4, 0.5, 2) * (3 if rng.random() < 0.25 else 1)
        self.t_width_s, self.qt_s = rng.uniform(0.03, 0.07), rng.uniform(0.22, 0.34)
        self.p_heights = rng.uniform(0.05, 0.32, 2) * (rng.random() < 0.9)
        self.p_width_s, self.pr_s = rng.uniform(0.016, 0.03), rng.uniform(0.13, 0.24)
        self.wide = self._complex(rng.uniform(0.022, 0.045)) * rng.uniform(0.8, 2, 2) * rng.choice([-1, 1], 2)
        self.wide_t_heights = -rng.uniform(0.15, 0.6, 2) * self.wide[100]
        self.spike = np.pad(pacing_spike(rng, _FS_HZ), ((100, 0), (0, 0)))
        self.paced = self._complex(rng.uniform(0.02, 0.036)) * rng.choice([-1, 1], 2)

    def _complex(self, width_s: float) -> Wave:
        uniform = self.rng.uniform
        spacing_s = width_s * uniform(1.8, 3)
        return (
            _bump(0, width_s, np.array([1, uniform(0.4, 1)]), self.pointed)
            - _bump(-spacing_s, width_s * uniform(0.6, 1.1), uniform(0, 0.5, 2) ** 2, self.pointed)
            - _bump(spacing_s, width_s * uniform(0.7, 1.4), uniform(0, 1, 2) ** 2, self.pointed)
        )

    def draw(self, at_s: float, wave: Wave) -> None:
        first = round((at_s - 0.4) * _FS_HZ)
        if 0 <= first < len(self.signal) - len(wave):
            self.signal[first : first + len(wave)] += wave

    def p_wave(self, at_s: float, size: float = 1) -> None:
        self.draw(at_s, _bump(-self.pr_s, self.p_width_s, size * self.p_heights))

    def beat(self, at_s: float, kind: str, rr_s: float) -> None:
        shortening = min(rr_s, 1.3) ** 0.5
        qrs, t_heights = (self.wide, self.wide_t_heights) if kind == "V" else (self.qrs, self.t_heights)
        t_wave = _bump(self.qt_s * shortening, self.t_width_s * min(shortening + 0.2, 1), t_heights)
        self.draw(at_s, (qrs + t_wave) * self.rng.normal(1, 0.03))
        self.beats.append((at_s, kind))

    def oscillate(self, start_s: float, stop_s: float, rate_hz: float, size: float, disorder: float) -> None:
        """Fibrillation, or with no disorder the saw teeth of flutter."""
        span = slice(round(start_s * _FS_HZ), round(stop_s * _FS_HZ))
        count = len(self.signal[span])
        drift = gaussian_filter1d(self.rng.normal(size=(3, count)), 50) * 13 * disorder
        phase = 2 * np.pi * np.cumsum(rate_hz * (1 + 0.17 * drift[0])) / _FS_HZ
        harmonic = self.rng.uniform(0, 0.3) if disorder else self.rng.uniform(0.2, 0.5)
        for lead in range(2):
            shifted = phase + self.rng.uniform(0, 6)
            wave = np.sin(shifted) + harmonic * np.sin(2 * shifted)
            self.signal[span, lead] += size * np.exp(0.35 * drift[lead + 1]) * wave


def _sinus(heart: _Heart, t: float, stop_s: float, rr_s: float, rhythm: str) -> float:
    rng = heart.rng
    breathing, period = rng.uniform(0, 0.35) ** 2, rng.choice([2, 3, 5, 9])
    ectopic_kind, coupling = rng.choice(["V", "V", "S"]), rng.uniform(0.5, 0.75)
    count, latest_s = 0, rng.uniform(0.27, 0.4) if rng.random() < 0.3 else 0.8
    while t < stop_s:
        count += 1
        heart.p_wave(t)
        if rhythm != "block" or count % period:
            heart.beat(t, "N", rr_s)
        interval_s = rr_s * (1 + breathing * (np.sin(1.4 * t) + 0.3 * rng.normal()))
        if rhythm == "ectopic" and count % (period - 1) == 0 and rr_s > 0.5:
            early_s = t + min(coupling * rr_s, latest_s if ectopic_kind == "V" else 0.8)
            heart.beat(early_s, ectopic_kind, 0.8 * rr_s)
            if ectopic_kind == "S":
                heart.p_wave(early_s, rng.uniform(-1, 1))
            t = early_s if ectopic_kind == "S" else t + interval_s
        t += interval_s
    return t


def _paced(heart: _Heart, t: float, stop_s: float) -> float:
    """A paced beat is no PVC, however wide, and a spike that fails to capture is no beat."""
    rng = heart.rng
    rr_s, capture = 60 / rng.uniform(50, 125), rng.choice([1, 1, 0.8, 0])
    spike_leads_s = [rng.uniform(0.05, 0.09), rng.uniform(0.2, 0.28)][: rng.integers(1, 3)]
    wave = heart.paced + _bump(0.32 * rr_s**0.5, 0.06, -rng.uniform(0.15, 0.5, 2) * heart.paced[100])
    while t < stop_s:
        for lead_s in spike_leads_s:
            heart.draw(t - lead_s, heart.spike * rng.uniform(0.7, 1.1))
        if rng.random() < capture:
            heart.draw(t, wave)
            heart.beats.append((t, "N"))
        t += rr_s
    return t


def _play(heart: _Heart, rhythm: str, t: float, stop_s: float, rr_s: float) -> float:
    """Draw one rhythm from t; return when the next beat is due."""
    rng = heart.rng
    if rhythm in ("sinus", "ectopic", "block"):
        return _sinus(heart, t, stop_s, rr_s, rhythm)
    if rhythm == "paced":
        return _paced(heart, t, stop_s)
    if rhythm == "vf":
        heart.oscillate(t, stop_s, rng.uniform(3.8, 7.5), rng.uniform(0.15, 0.8), rng.uniform(0.05, 1.3))
    elif rhythm == "asystole":
        for at_s in np.arange(t, stop_s, rr_s) if rng.random() < 0.5 else ():
            heart.p_wave(at_s)
    if rhythm in ("vf", "asystole"):
        return stop_s + rng.uniform(0.3, 1)
    cycle_s = rng.uniform(0.18, 0.25)
    ratios = [[2], [3], [4], [2, 3, 4]][rng.integers(4)]
    steady_s = 60 / (rng.uniform(140, 250) if rhythm == "svt" else rng.uniform(110, 215))
    if rhythm == "af":
        heart.oscillate(t, stop_s, rng.uniform(5.5, 8), rng.uniform(0, 0.05), 1.3)
    elif rhythm == "flutter":
        heart.oscillate(t, stop_s, 1 / cycle_s, rng.uniform(0.06, 0.18), 0)
    while t < stop_s:
        interval_s = steady_s * rng.normal(1, 0.01)
        if rhythm == "af":
            interval_s = max(0.3, min(rr_s, 1) * rng.lognormal(0, 0.22))
        elif rhythm == "flutter":
            interval_s = cycle_s * rng.choice(ratios)
        heart.beat(t, {"vt": "V", "svt": "S"}.get(rhythm, "N"), interval_s)
        t += interval_s
    return t + 0.4


def synthetic_patient(seed: int) -> Recording:
    rng = np.random.default_rng(seed)
    heart = _Heart(rng)
    rr_s = 60 / np.exp(rng.uniform(np.log(22), np.log(170)) if rng.random() < 0.5 else rng.normal(4.3, 0.15))
    shares = np.array(list(_RHYTHM_SHARES.values()))
    spans, t = [], 0.5
    while t < _DURATION_S:
        rhythm = str(rng.choice(list(_RHYTHM_SHARES), p=shares / shares.sum()))
        start_s, t = t, _play(heart, rhythm, t, min(t + rng.uniform(6, 40), _DURATION_S), rr_s)
        spans.append((start_s, t, rhythm))
    signal = heart.signal[: _DURATION_S * _FS_HZ] * np.exp(rng.uniform(-0.4, 0.5))
    signal += rng.normal(size=signal.shape) * rng.uniform(0, 0.18) ** 2
    beats_s, classes = (
        np.array([at for at, _ in heart.beats]),
        np.array([kind for _, kind in heart.beats], "U1"),
    )
    recording = Recording("synthetic", str(seed), -1, _FS_HZ, signal.astype(np.float32), beats_s, classes)
    recording.mark(0, _DURATION_S, {VF: 0, VT: 0, NOISE: 0, ATRIAL: 0, BEATS_MARKED: 1})
    for start_s, stop_s, rhythm in spans:
        if rhythm == "vf":
            recording.mark_vf(start_s, stop_s - 0.5)
        elif rhythm == "vt":
            inside = (beats_s >= start_s) & (beats_s < stop_s)
            recording.mark_vt(start_s, stop_s - 0.5, 60 * inside.sum() / (stop_s - start_s))
        elif rhythm in ("af", "flutter"):
            recording.mark(start_s, stop_s + 3, {ATRIAL: np.nan})
            recording.mark(start_s + 3, stop_s, {ATRIAL: 1, FLUTTER: rhythm == "flutter"})
    return recording
