"""Model labels for twelve-lead strips, which nobody has marked.

A wave begins and ends at nearly the same time in every lead. So the leads in which a first network is sure of
a mark say where it lies in those where it is not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from dsp.clock import FS_HZ
from dsp.state import Doubles
from dsp.waves.average import SPAN
from dsp.waves.marks import Mark
from tools.training.corpus import ATRIAL, Recording
from tools.training.marker.examples import ABSENT, Example, averaged, r_peaks, spoilt
from tools.training.marker.network import MarkerNetwork, views_of

_PLAYED_S, _LEAST_LEADS = 18, 4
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
            lags = r_peaks(found[0], lead_mv, beats - _ONSET_BEFORE_PEAK) - beats
            if np.isfinite(lags).sum() >= 2:
                return Example(*found, np.full(len(Mark), np.nan)), float(np.nanmedian(lags))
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


@torch.no_grad()
def labelled(strip: Strip, teacher: MarkerNetwork) -> Iterator[Example]:
    if len(strip.plain) < _LEAST_LEADS:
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
        if is_sure.sum() >= 3 and np.ptp(np.percentile(own[is_sure], [25, 75])) < 4 * _BETWEEN_LEADS[mark]:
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
