"""Real normal beats, cut apart and laid out in another rhythm.

The databases hold few patients with atrial runs, strong sinus arrhythmia or a pacemaker, and a model
would learn their faces. Here every patient has each.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import windows

from dsp.state import Floats
from tools.training import rhythms
from tools.training.alterations import PVC_FROM_S, PvcSource
from tools.training.artefacts import pacing_spike
from tools.training.corpus import ATRIAL, BEATS_MARKED, FLUTTER, NOISE, VF, VT, Recording

_P_FROM_S, _QRS_FROM_S = -0.3, -0.07
_BEATS_KEPT = 30


class _Cut(NamedTuple):
    p_wave: Floats
    qrs_and_t: Floats


def retimed_excerpts(
    source: Recording, pvcs: PvcSource, share: float, rng: np.random.Generator
) -> Iterator[Recording]:
    """About `share` of thirteen."""
    for plan in (
        rhythms.atrial_beats,
        rhythms.atrial_beats,
        rhythms.atrial_runs,
        rhythms.atrial_runs,
        rhythms.sinus,
        rhythms.sinus,
        rhythms.fibrillation,
        rhythms.fibrillation,
        rhythms.flutter,
        rhythms.flutter,
        rhythms.standstill,
        rhythms.standstill,
        rhythms.complete_block,
    ):
        cuts, rr_s = _cut_beats(source, rng) if rng.random() < share else ([], 0.0)
        if cuts:
            yield _lay_out(source, cuts, plan(rng, rr_s), pvcs() if rng.random() < 0.6 else [], rr_s, rng)


def lasting_rhythms(source: Recording, rng: np.random.Generator) -> Iterator[Recording]:
    """One of frequent atrial beats, or one that could pass for it, if the patient's beats can be cut."""
    cuts, rr_s = _cut_beats(source, rng)
    if cuts:
        lasting = _lay_out(source, cuts, rhythms.lasting(rng, rr_s), [], rr_s, rng, rhythms.LASTING_S)
        lasting.database = "lasting"
        yield lasting


def p_waves_alone(source: Recording, rng: np.random.Generator) -> Iterator[Recording]:
    """A standstill with no beat before it, if the patient's beats can be cut apart."""
    cuts, rr_s = _cut_beats(source, rng)
    if cuts:
        yield _lay_out(source, cuts, rhythms.standstill(rng, rr_s, latest_s=0), [], rr_s, rng)


def _cut_beats(source: Recording, rng: np.random.Generator) -> tuple[list[_Cut], float]:
    """Neighbouring beats of a steady sinus rhythm, and their interval."""
    beats_s, normal = source.beats_s, source.classes == "N"
    before_s, after_s = np.diff(beats_s)[:-1], np.diff(beats_s)[1:]
    steady = normal[:-2] & normal[1:-1] & normal[2:] & (abs(before_s / after_s - 1) < 0.1) & (after_s > 0.6)
    usable = np.flatnonzero(steady & (source.track_at(beats_s[1:-1])[:, ATRIAL] == 0))
    if len(usable) <= max(_BEATS_KEPT, len(beats_s) // 7):
        return [], 0.0
    chosen = usable[rng.integers(len(usable) - _BEATS_KEPT) :][:_BEATS_KEPT]
    rr_s = float(np.median(after_s[chosen]))
    until_s = min(0.55, rr_s - 0.22)
    return [
        _Cut(_piece(source, at_s, _P_FROM_S, _QRS_FROM_S), _piece(source, at_s, _QRS_FROM_S, until_s))
        for at_s in beats_s[chosen + 1]
    ], rr_s


def _piece(source: Recording, at_s: float, from_s: float, to_s: float) -> Floats:
    first = round((at_s + from_s) * source.fs_hz)
    part = np.nan_to_num(source.samples_mv[first : first + round((to_s - from_s) * source.fs_hz)])
    return part - np.linspace(part[:2].mean(0), part[-2:].mean(0), len(part))


def _flutter_waves(
    cycles_s: list[float], shape: tuple[int, ...], fs_hz: float, rng: np.random.Generator
) -> Floats:
    """Saw teeth or separate humps, of another form in each lead."""
    phase = 2 * np.pi * np.interp(np.arange(shape[0]) / fs_hz, cycles_s, np.arange(len(cycles_s)))
    waves = np.zeros(shape, np.float32)
    for lead in range(shape[1]):
        fall = rng.uniform(0.15, 0.55)
        wave = sum(fall**k * np.sin((k + 1) * phase + rng.uniform(0, 2 * np.pi)) for k in range(3))
        waves[:, lead] = wave * np.exp(rng.uniform(np.log(0.025), np.log(0.16)))
    return waves


def _lay_out(
    source: Recording,
    cuts: list[_Cut],
    plan: rhythms.Plan,
    pvcs: list[Floats],
    rr_s: float,
    rng: np.random.Generator,
    duration_s: int = rhythms.DURATION_S,
) -> Recording:
    fs_hz, plan = source.fs_hz, [beat for beat in plan if beat[0] < duration_s - 1]
    signal = np.zeros((round(duration_s * fs_hz), source.samples_mv.shape[1]), np.float32)

    def draw(at_s: float, wave: Floats) -> None:
        stretch = signal[max(round(at_s * fs_hz), 0) :][: len(wave)]
        stretch += wave[: len(stretch)]

    # Another focus gives the P wave another size, sign and place.
    p_sizes, p_shift_s = rng.uniform(-1.2, 1.2, signal.shape[1]), rng.uniform(-0.04, 0.04)
    spike_leads_s = [[], [], [], [], [0.2], [0.06], [0.23, 0.06]][rng.integers(7)]
    spike = pacing_spike(rng, fs_hz)[:, : signal.shape[1]] * np.ptp(cuts[0].qrs_and_t, axis=0)
    atria_did = {beat[2] for beat in plan}
    if "apart" in atria_did and rng.random() < 0.7:  # P waves as tall as they come
        heights_mv = np.median([np.ptp(cut.p_wave, axis=0) for cut in cuts], axis=0)
        growth = np.minimum(rng.uniform(0.12, 0.38, len(heights_mv)) / (heights_mv + 1e-3), 3)
        # Smoothed, or its noise and the edge of its QRS would grow into something sharp.
        cuts = [
            cut._replace(p_wave=gaussian_filter1d(cut.p_wave, 0.006 * fs_hz, axis=0) * growth) for cut in cuts
        ]
    cycles_s = [at_s for at_s, _, atria in plan if atria == "flutter"]
    if pvcs and not atria_did & {"apart", "flutter"}:
        plan = rhythms.with_pvcs(plan, rng)
    last_s = -1.0
    for at_s, kind, atria in plan:
        if atria == "apart":
            draw(at_s + _P_FROM_S, cuts[rng.integers(len(cuts))].p_wave)
            for lead_s in spike_leads_s[:1]:
                draw(at_s - lead_s, spike * rng.uniform(0.7, 1.1))
        if not kind:
            continue
        if kind == "V":
            draw(at_s + PVC_FROM_S, pvcs[rng.integers(len(pvcs))])
            continue
        cut = cuts[rng.integers(len(cuts))]
        draw(at_s + _QRS_FROM_S, _hastened(cut.qrs_and_t, fs_hz, min((at_s - last_s) / rr_s, 1) ** 0.35))
        if atria == "sinus":
            draw(at_s + _P_FROM_S, cut.p_wave)
            for lead_s in spike_leads_s:
                draw(at_s - lead_s, spike * rng.uniform(0.7, 1.1))
        elif atria == "ectopic":
            draw(at_s + _P_FROM_S + p_shift_s, cut.p_wave * p_sizes)
        last_s = at_s
    fibrillates = "fibrillation" in atria_did
    if cycles_s:
        signal += _flutter_waves(cycles_s, signal.shape, fs_hz, rng)
    white = rng.normal(size=signal.shape)
    if fibrillates:
        waves = gaussian_filter1d(white, 0.018 * fs_hz, axis=0) - gaussian_filter1d(
            white, 0.04 * fs_hz, axis=0
        )
        signal += waves / waves.std() * rng.uniform(0.005, 0.05)
    signal += white * rng.uniform(0.002, 0.012)

    plan = [beat for beat in plan if beat[1]]
    beats_s, classes = np.array([beat[0] for beat in plan]), np.array([beat[1] for beat in plan], "U1")
    recording = Recording("retimed", source.name, source.fold, fs_hz, signal, beats_s, classes)
    recording.mark(0, duration_s, {VF: 0, VT: 0, NOISE: 0, ATRIAL: 0, BEATS_MARKED: 1})
    if fibrillates or cycles_s:
        recording.mark(0, duration_s, {ATRIAL: 1, FLUTTER: bool(cycles_s)})
    return recording


def _hastened(qrs_and_t: Floats, fs_hz: float, share: float) -> Floats:
    """Repolarisation shortens at a fast rate; the QRS does not."""
    qrs_count = round(0.16 * fs_hz)
    places = np.r_[:qrs_count, qrs_count : len(qrs_and_t) - 1 : 1 / share]
    shortened = np.stack([np.interp(places, np.arange(len(lead)), lead) for lead in qrs_and_t.T], axis=1)
    return (shortened * windows.tukey(len(shortened), 0.05)[:, np.newaxis]).astype(np.float32)
