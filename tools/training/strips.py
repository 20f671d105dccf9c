"""Model labels for the beats of short strips, which their databases do not mark.

In a twelve-lead strip all the leads together say where the beats are and which are ectopic, so each lead
alone is an example. A hand-held strip has one lead, and is labelled only where its beats are plain.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scipy.ndimage import gaussian_filter1d, median_filter

from dsp.clock import FS_HZ
from dsp.state import Floats
from tools.training.corpus import ATRIAL, BEATS_MARKED, FLUTTER, NOISE, TRACK_HZ, VF, VT, Recording, folds_of

STRIP_DATABASES = ("twelve-lead", "ludb")
# Each finding as Chapman's SNOMED codes, PTB-XL's SCP codes and LUDB's words give it.
_FINDINGS = {
    "fibrillation": r"164889003|'AFIB'|Atrial fibrillation",
    "flutter": r"164890007|'AFLT'|Atrial flutter",
    "pvc": r"17338001|'PVC'|Ventricular extrasystole",
    "pac": r"284470004|'PAC'|Atrial extrasystole",
    "diagnosed": r"Dx:|SCP:|Rhythm:",
}
# Of a usual beat's energy: a peak above the first is a beat, and one between the two leaves it in doubt.
_BEAT_ENERGY, _NO_BEAT_ENERGY = 0.42, 0.3
_LEAST_BEATS, _LONGEST_RR_S = 5, 2.5
# Correlations of a QRS with the strip's usual one.
_ALIKE, _UNLIKE = 0.9, 0.65
_EARLY_SHARE, _ON_TIME_SHARE = 0.82, 0.9
_SMALLEST_QRS_MV = 0.1
_SEAM_BEFORE_R = round(0.1 * FS_HZ)
_QRS_PLACES = np.arange(-0.08 * FS_HZ, 0.08 * FS_HZ).astype(int)

Places = NDArray[np.int64]


def twelve_lead_loops(data: Path, databases: tuple[str, ...] = STRIP_DATABASES) -> Iterator[Recording]:
    """Each strip as a loop of whole beats: its clean leads, and apart from them its noisy ones."""
    for database in databases:
        for name, fold in folds_of(data, database).items():
            record = wfdb.rdrecord(str(data / database / name))
            leads_mv = _with_limb_leads(np.nan_to_num(record.p_signal))
            leads_mv = signal.resample_poly(leads_mv, FS_HZ, round(record.fs), padtype="line")
            notes = " ".join(record.comments)
            findings = {finding for finding, words in _FINDINGS.items() if re.search(words, notes)}
            yield from _loops(Recording(database, name, fold, FS_HZ, leads_mv.astype(np.float32)), findings)


def mark_plain_beats(strip: Recording) -> None:
    """In one lead of a normal rhythm: the stretches in which like beats follow each other on time."""
    lead_mv = signal.resample_poly(np.nan_to_num(strip.samples_mv), FS_HZ, round(strip.fs_hz), padtype="line")
    peaks, energies = _energy_peaks(lead_mv)
    peaks = peaks[energies > _BEAT_ENERGY]
    if len(peaks) < _LEAST_BEATS:
        return
    beats_s = peaks[_likeness(_complexes(lead_mv, peaks))[:, 0] > _ALIKE] / FS_HZ
    if len(beats_s) < 0.6 * len(peaks):
        return
    usual_s = np.median(np.diff(peaks)) / FS_HZ
    strip.beats_s, strip.classes = beats_s, np.full(len(beats_s), "N")
    for start_s, stop_s in pairwise(beats_s):
        if _EARLY_SHARE < (stop_s - start_s) / usual_s < 1 / _EARLY_SHARE:
            strip.mark(start_s - 0.1, stop_s + 0.1, {BEATS_MARKED: 1})


def played(loop: Recording, leads: Places, duration_s: float) -> Recording:
    """Some leads of a loop, as an ordinary recording."""
    beats_s = (np.arange(0, duration_s, loop.duration_s)[:, np.newaxis] + loop.beats_s[:-1]).ravel()
    beats_s = beats_s[beats_s < duration_s]
    recording = replace(
        loop,
        samples_mv=np.resize(loop.samples_mv[:, leads], (round(duration_s * loop.fs_hz), len(leads))),
        beats_s=beats_s,
        classes=np.resize(loop.classes[:-1], len(beats_s)),
        is_loop=False,
    )
    recording.tracks = np.tile(loop.tracks[0], (int(duration_s * TRACK_HZ) + 1, 1))
    return recording


def _with_limb_leads(leads_mv: Floats) -> Floats:
    """III, aVL and aVF follow from I and II, which come first."""
    return np.c_[leads_mv, leads_mv[:, :2] @ [[-1, 1, -0.5], [1, -0.5, 1]]]


def _energy_peaks(leads_mv: Floats) -> tuple[Places, Floats]:
    """Where most leads have a burst of slope, and how strong each is against the usual beat's."""
    spikeless = median_filter(leads_mv, (3, 1))
    band = signal.sosfiltfilt(signal.butter(2, [5, 25], "band", fs=FS_HZ, output="sos"), spikeless, axis=0)
    envelopes = np.sqrt(gaussian_filter1d(np.gradient(band, axis=0) ** 2, 0.025 * FS_HZ, axis=0))
    stretches = envelopes[: len(envelopes) // 400 * 400].reshape(-1, 400, envelopes.shape[1])
    usual = np.median(stretches.max(axis=1), axis=0)
    live = usual > 0.1 * np.median(usual) + 1e-4
    energy = np.median(envelopes[:, live] / usual[live], axis=1) if live.any() else np.zeros(len(band))
    peaks, found = signal.find_peaks(energy, height=0.1, distance=0.22 * FS_HZ)
    inside = (peaks > _SEAM_BEFORE_R) & (peaks < len(energy) - _SEAM_BEFORE_R)
    return peaks[inside], found["peak_heights"][inside]


def _complexes(leads_mv: Floats, peaks: Places) -> Floats:
    """(beat, sample, lead), each shifted a little onto the usual one."""
    smooth = gaussian_filter1d(leads_mv, 1, axis=0)
    shifted = signal.detrend(smooth[peaks[:, None, None] + np.arange(-4, 5)[:, None] + _QRS_PLACES], axis=2)
    usual = np.median(shifted[:, 4], axis=0)
    return shifted[np.arange(len(peaks)), np.einsum("bkil,il->bk", shifted, usual).argmax(axis=1)]


def _likeness(complexes: Floats) -> Floats:
    """(beat, lead): the correlation with the usual complex."""
    usual = np.median(complexes, axis=0)
    lengths = np.linalg.norm(complexes, axis=1) * np.linalg.norm(usual, axis=0)
    return (complexes * usual).sum(axis=1) / (lengths + 1e-9)


def _classes(peaks: Places, likeness: Floats, findings: set[str]) -> NDArray[np.str_]:
    """From the (beat, lead) likeness. What neither the leads nor the diagnosis make plain is left unknown."""
    intervals = np.diff(peaks)
    timing = np.r_[1, intervals / np.median(intervals)]
    alike, classes = np.median(likeness, axis=1) > _ALIKE, np.full(len(peaks), "?")
    diagnosed, atrial = "diagnosed" in findings, bool(findings & {"fibrillation", "flutter"})
    classes[alike & ((timing > _ON_TIME_SHARE) | atrial | (diagnosed and not findings & {"pac", "pvc"}))] = (
        "N"
    )
    if "pac" in findings and not atrial:
        classes[alike & (timing < _EARLY_SHARE)] = "S"
    if "pvc" in findings or not diagnosed:
        paused = np.r_[timing[1:], 0] > timing / _EARLY_SHARE
        unlike = np.percentile(likeness, 25, axis=1) < _UNLIKE
        classes[~alike & unlike & (timing < _ON_TIME_SHARE) & (paused | diagnosed)] = "V"
    return classes


def _loops(strip: Recording, findings: set[str]) -> Iterator[Recording]:
    peaks, energies = _energy_peaks(strip.samples_mv)
    in_doubt = ((energies > _NO_BEAT_ENERGY) & (energies <= _BEAT_ENERGY)).any()
    peaks = peaks[energies > _BEAT_ENERGY]
    if in_doubt or len(peaks) < _LEAST_BEATS or np.diff(peaks).max() > _LONGEST_RR_S * FS_HZ:
        return
    complexes = _complexes(strip.samples_mv, peaks)
    likeness, sizes_mv = _likeness(complexes), np.ptp(np.median(complexes, axis=0), axis=0)
    steadiness = np.median(likeness, axis=0) * (sizes_mv > _SMALLEST_QRS_MV)
    # A lead that drops out, as on a rail, has no beat where the others have one.
    steadiness *= np.ptp(complexes, axis=1).min(axis=0) > 0.3 * sizes_mv
    if (steadiness > _ALIKE).sum() < 3:
        return
    classes = _classes(peaks, likeness[:, steadiness > _ALIKE], findings)
    normal = np.flatnonzero(classes == "N")
    if "diagnosed" not in findings and (np.median(likeness, axis=1)[classes == "?"] < _UNLIKE).any():
        return  # it may be a knock that every lead felt
    if len(normal) < _LEAST_BEATS - 1 or (classes == "?").mean() > 0.35:
        return
    kept = slice(normal[0], normal[-1] + 1)
    start, stop = peaks[normal[[0, -1]]] - _SEAM_BEFORE_R
    cycle_mv = strip.samples_mv[start:stop] - np.linspace(*strip.samples_mv[[start, stop]], stop - start)
    beats_s = (peaks[kept] - start) / FS_HZ
    tracks = {VF: 0, VT: 0, BEATS_MARKED: 1, **_atrial_tracks(beats_s, findings)}
    clean = (steadiness > _ALIKE) & (np.ptp(cycle_mv, axis=0) < 3 * np.ptp(complexes, axis=1).max(axis=0))
    for leads, noise in ((clean, 0), (~clean & (steadiness > _UNLIKE), np.nan)):
        if leads.any():
            loop = Recording(
                "twelve-lead", strip.name, strip.fold, FS_HZ, cycle_mv[:, leads].astype(np.float32),
                beats_s, classes[kept], is_loop=True,
            )  # fmt: skip
            loop.mark(0, loop.duration_s, tracks | {NOISE: noise})
            yield loop


def _atrial_tracks(beats_s: NDArray[np.float64], findings: set[str]) -> dict[int, float]:
    if findings & {"fibrillation", "flutter"}:
        return {ATRIAL: 1, FLUTTER: "fibrillation" not in findings}
    even = np.median(abs(np.diff(np.log(np.diff(beats_s))))) < 0.05
    return {ATRIAL: 0} if even or "diagnosed" in findings else {}
