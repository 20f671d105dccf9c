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
from tools.training.alterations import PVC_FROM_S, PvcSource
from tools.training.artefacts import pacing_spike
from tools.training.corpus import ATRIAL, BEATS_MARKED, FLUTTER, NOISE, VF, VT, Recording

_DURATION_S = 60
_P_FROM_S, _QRS_FROM_S = -0.3, -0.07
_BEATS_KEPT = 30

# When a beat comes; its class, or "" for a P wave that is not conducted; and what its atria did: "sinus",
# "ectopic", "apart" from the ventricles, "fibrillation", "flutter" or "none".
_Plan = list[tuple[float, str, str]]


class _Cut(NamedTuple):
    p_wave: Floats
    qrs_and_t: Floats


def retimed_excerpts(
    source: Recording, pvcs: PvcSource, share: float, rng: np.random.Generator
) -> Iterator[Recording]:
    """About `share` of thirteen."""
    for plan in (
        _atrial_beats,
        _atrial_beats,
        _atrial_runs,
        _atrial_runs,
        _sinus,
        _sinus,
        _fibrillation,
        _fibrillation,
        _flutter,
        _flutter,
        _standstill,
        _standstill,
        _complete_block,
    ):
        cuts, rr_s = _cut_beats(source, rng) if rng.random() < share else ([], 0.0)
        if cuts:
            yield _lay_out(source, cuts, plan(rng, rr_s), pvcs() if rng.random() < 0.6 else [], rr_s, rng)


def p_waves_alone(source: Recording, rng: np.random.Generator) -> Iterator[Recording]:
    """A standstill with no beat before it, if the patient's beats can be cut apart."""
    cuts, rr_s = _cut_beats(source, rng)
    if cuts:
        yield _lay_out(source, cuts, _standstill(rng, rr_s, latest_s=0), [], rr_s, rng)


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


def _with_pvcs(plan: _Plan, rng: np.random.Generator) -> _Plan:
    """Some beats give way to a PVC: one that falls on the T wave before it, or a later one."""
    share, coupling_s = rng.uniform(0.04, 0.3), rng.uniform(0.26, 0.6)
    changed = plan[:3]
    for beat in plan[3:]:
        early_s = changed[-1][0] + coupling_s * rng.normal(1, 0.04)
        fires = rng.random() < share and changed[-1][1] == "N" and early_s < beat[0]
        changed.append((early_s, "V", "none") if fires else beat)
    return changed


def _sinus(rng: np.random.Generator, rr_s: float) -> _Plan:
    """Slow or fast, and swaying with the breath as a young heart does."""
    rr_s = max(rr_s * np.exp(rng.uniform(-0.5, 0.7)), 0.42)
    sway, breath_s = rng.uniform(0.02, 0.2) * min(rr_s, 1) ** 2, rng.uniform(3, 9)
    plan, t, phase, drift = [], 0.5, 0.0, 0.0
    while t < _DURATION_S:
        plan.append((t, "N", "sinus"))
        drift = 0.9 * drift + rng.normal(0, 0.15 * sway)
        interval_s = rr_s * np.exp(sway * (np.sin(phase) + rng.normal(0, 0.3)) + drift)
        t, phase = t + interval_s, phase + 2 * np.pi * interval_s / breath_s * rng.uniform(0.7, 1.3)
    return plan


def _with_ectopy(rng: np.random.Generator, rr_s: float, mean_gap: float, longest_run: int) -> _Plan:
    coupling_s = max(rr_s * rng.uniform(0.42 if longest_run > 2 else 0.55, 0.82), 0.36)
    scatter, reset = rng.uniform(0.01, 0.07), rng.uniform(1, 1.3)
    plan, t = [], 0.5
    while t < _DURATION_S:
        for _ in range(rng.geometric(1 / mean_gap)):
            plan.append((t, "N", "sinus"))
            t += rr_s * rng.normal(1, 0.025)
        t = plan[-1][0]
        for _ in range(rng.integers(1, longest_run + 1)):
            t += coupling_s * rng.normal(1, scatter)
            plan.append((t, "S", "ectopic"))
        t += rr_s * reset * rng.normal(1, scatter)
    return plan


def _atrial_beats(rng: np.random.Generator, rr_s: float) -> _Plan:
    return _with_ectopy(
        rng, rr_s * np.exp(rng.uniform(-0.1, 0.3)), rng.choice([1, 1.5, 3, 8]), rng.choice([1, 2])
    )


def _atrial_runs(rng: np.random.Generator, rr_s: float) -> _Plan:
    return _with_ectopy(
        rng, rr_s * np.exp(rng.uniform(0, 0.7)), rng.choice([1.2, 2, 6]), rng.choice([4, 8, 12])
    )


def _fibrillation(rng: np.random.Generator, _rr_s: float) -> _Plan:
    shortest_s = rng.uniform(0.33, 0.8)
    intervals_s = shortest_s * (1 + rng.gamma(rng.uniform(1.5, 4), rng.uniform(0.1, 0.2), 200))
    return [(t, "N", "fibrillation") for t in np.cumsum(intervals_s)]


def _flutter(rng: np.random.Generator, _rr_s: float) -> _Plan:
    """Every second, third or fourth atrial cycle is conducted, or a changing number of them."""
    cycle_s, ratios = rng.uniform(0.17, 0.27), [[2], [3], [4], [2, 3], [2, 3, 4], [3, 4, 5]][rng.integers(6)]
    cycles_s = 0.3 + np.cumsum(cycle_s * rng.normal(1, rng.uniform(0.002, 0.025), 400))
    conducted = np.cumsum(rng.choice(ratios, 200))
    delay_s = rng.uniform(0, cycle_s)
    scatter_s = 0.002 if len(ratios) == 1 else rng.uniform(0.005, 0.035)
    beats = [
        (t + delay_s + rng.normal(0, scatter_s), "N", "none") for t in cycles_s[conducted[conducted < 400]]
    ]
    return sorted([(t, "", "flutter") for t in cycles_s] + beats)


def _standstill(rng: np.random.Generator, rr_s: float, latest_s: float = 25) -> _Plan:
    """The ventricles stop for good, and the P waves go on."""
    stop_s, pp_s = rng.uniform(-4, latest_s), 60 / rng.uniform(45, 130)
    beats = [(t, "N", "sinus") for t in np.arange(0.5, stop_s, rr_s)]
    return beats + [(t, "", "apart") for t in np.arange(max(stop_s, 0) + 0.5, _DURATION_S, pp_s)]


def _complete_block(rng: np.random.Generator, _rr_s: float) -> _Plan:
    p_waves_s = np.arange(0.4, _DURATION_S, 60 / rng.uniform(60, 120))
    beats_s = np.arange(0.8, _DURATION_S, 60 / rng.uniform(15, 45))
    return sorted([(t, "", "apart") for t in p_waves_s] + [(t, "N", "none") for t in beats_s])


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
    plan: _Plan,
    pvcs: list[Floats],
    rr_s: float,
    rng: np.random.Generator,
) -> Recording:
    fs_hz, plan = source.fs_hz, [beat for beat in plan if beat[0] < _DURATION_S - 1]
    signal = np.zeros((round(_DURATION_S * fs_hz), source.samples_mv.shape[1]), np.float32)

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
        plan = _with_pvcs(plan, rng)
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
    recording.mark(0, _DURATION_S, {VF: 0, VT: 0, NOISE: 0, ATRIAL: 0, BEATS_MARKED: 1})
    if fibrillates or cycles_s:
        recording.mark(0, _DURATION_S, {ATRIAL: 1, FLUTTER: bool(cycles_s)})
    return recording


def _hastened(qrs_and_t: Floats, fs_hz: float, share: float) -> Floats:
    """Repolarisation shortens at a fast rate; the QRS does not."""
    qrs_count = round(0.16 * fs_hz)
    places = np.r_[:qrs_count, qrs_count : len(qrs_and_t) - 1 : 1 / share]
    shortened = np.stack([np.interp(places, np.arange(len(lead)), lead) for lead in qrs_and_t.T], axis=1)
    return (shortened * windows.tukey(len(shortened), 0.05)[:, np.newaxis]).astype(np.float32)
