"""Model labels for twelve-lead strips and for stretches of two leads, which nobody has marked.

A wave begins and ends at nearly the same time in every lead. So the leads in which the teacher is sure of
a mark say where it lies in those where it is not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from scipy.signal import resample_poly

from dsp.clock import FS_HZ
from dsp.state import Doubles
from dsp.waves.average import SPAN
from dsp.waves.marks import Mark
from tools.training.corpus import ATRIAL, Recording
from tools.training.marker.examples import ABSENT, Example, averaged, r_peaks, spoilt
from tools.training.marker.network import MarkerNetwork, views_of

_PLAYED_S = 18
_STRETCH_S, _LEAST_BEATS_IN_STRETCH = 30, 10
_SAME_BEAT_SAMPLES = 25
_ENOUGH_SURE_LEADS = 3  # or half of them, where there are fewer
# How far a mark differs between the leads, and how sure a lead must be to have a say, in samples.
_BETWEEN_LEADS, _SURE = np.array([2.0, 1.5, 2.0, 3.0]), np.array([5.0, 3.0, 4.0, 7.0])
_ONSET_BEFORE_PEAK = 12


class Strip(NamedTuple):
    plain: list[Example]  # one for each lead
    spoilt: list[Example | None]
    offsets: Doubles  # (lead, plain or spoilt): where the average's R peak lies, from the strip's beats
    has_no_p: bool


def read_strip(loop: Recording, noises_mv: list[Doubles], rng: np.random.Generator) -> Strip:
    beats = loop.beats_s[(loop.classes == "N") & (loop.beats_s < loop.duration_s - 0.2)][1:] * FS_HZ
    plain, others, offsets = [], [], []

    def example_of(lead_mv: Doubles, played_mv: Doubles) -> tuple[Example | None, float]:
        if found := averaged(played_mv):
            lags = r_peaks(found.example.mean, lead_mv, beats - _ONSET_BEFORE_PEAK) - beats
            if np.isfinite(lags).sum() >= 2:
                return found.example, float(np.nanmedian(lags))
        return None, np.nan

    for lead_mv in loop.samples_mv.T.astype(float) if len(beats) else ():
        played_mv = np.resize(lead_mv, _PLAYED_S * FS_HZ)
        (example, offset), (other, other_offset) = (
            example_of(lead_mv, each) for each in (played_mv, spoilt(played_mv, noises_mv, rng))
        )
        if example:
            plain.append(example)
            others.append(other)
            offsets.append([offset, other_offset])
    return Strip(plain, others, np.array(offsets), bool(loop.tracks[0, ATRIAL] == 1))


def read_stretches(recording: Recording, count: int) -> Iterator[Strip]:
    """From a Holter or a bedside monitor, spread over the record. They bring their own noise and filters."""
    samples_mv = np.nan_to_num(recording.samples_mv).astype(float)
    leads_mv = resample_poly(samples_mv, FS_HZ, round(recording.fs_hz), padtype="line").T
    length = _STRETCH_S * FS_HZ
    for start in np.linspace(0, leads_mv.shape[1] - length, count, endpoint=False).astype(int):
        found = [averaged(lead_mv[start : start + length], _LEAST_BEATS_IN_STRETCH) for lead_mv in leads_mv]
        if len(leads := [each for each in found if each]) == 2:
            lag = leads[1].last_peak - leads[0].last_peak
            if abs(lag) < _SAME_BEAT_SAMPLES:
                offsets = np.array([[0, np.nan], [lag, np.nan]])
                yield Strip([each.example for each in leads], [None, None], offsets, has_no_p=False)


@torch.no_grad()
def labelled(strip: Strip, teacher: MarkerNetwork) -> Iterator[Example]:
    if len(strip.plain) < 2:
        return
    flipped = [example._replace(mean=-example.mean) for example in strip.plain]
    chances = (
        sum(teacher(views_of(each)).exp().double().numpy() for each in (strip.plain, flipped))[..., :SPAN] / 2
    )
    presences = chances.sum(2) + 1e-12
    places = chances @ np.arange(SPAN) / presences
    spreads = np.sqrt((chances @ np.arange(SPAN) ** 2 / presences - places**2).clip(1))
    times = places + strip.offsets[:, :1]
    for mark in Mark:
        own, is_there = times[:, mark], presences[:, mark] > 0.5
        is_sure = is_there & (spreads[:, mark] < _SURE[mark])
        are_enough = is_sure.sum() >= min(_ENOUGH_SURE_LEADS, len(own) / 2)
        if are_enough and np.ptp(np.percentile(own[is_sure], [25, 75])) < 4 * _BETWEEN_LEADS[mark]:
            pull = np.where(is_there, 1 / (1 + (_BETWEEN_LEADS[mark] / spreads[:, mark]) ** 2), np.nan)
            own += pull * (np.median(own[is_sure]) - own)
        else:
            own[:] = np.nan
    has_no_p = strip.has_no_p or (presences[:, Mark.P_ONSET] < 0.5).all()
    for pair, offsets, at in zip(
        zip(strip.plain, strip.spoilt, strict=True), strip.offsets, times, strict=True
    ):
        for example, offset in zip(pair, offsets, strict=True):
            if example and np.isfinite(at[Mark.QRS_ONSET]):
                yield example._replace(places=np.r_[ABSENT if has_no_p else at[0] - offset, at[1:] - offset])
