"""Real recordings, altered to show tall T waves, standstill, pacing spikes and ventricular runs."""

import copy
from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import hilbert, windows

from dsp.state import Floats
from tools.training.artefacts import log_uniform, pacing_spike
from tools.training.corpus import ATRIAL, BEATS_MARKED, NOISE, TRACK_HZ, VT, Recording

EXCERPT_S = 60
PVC_FROM_S, _PVC_TO_S = -0.13, 0.44
_WARPED_SAMPLES = 2**16

# Gives some PVCs for a patient each time it is called, or none.
PvcSource = Callable[[], list[Floats]]


def has_pvcs(recording: Recording) -> bool:
    return len(_lone_pvcs_s(recording)) >= (1 if recording.is_loop else 5)


def borrowed_pvcs(donor: Recording, host: Recording, rng: np.random.Generator) -> list[Floats]:
    """Two of the donor's PVCs, often the same one. Those of another patient are made to fit the host."""
    leads, gains = np.arange(2), np.ones(2)
    times_s = rng.choice(_lone_pvcs_s(donor), 2 if rng.random() < 0.35 else 1)
    places = (times_s[:, np.newaxis] + np.arange(PVC_FROM_S, _PVC_TO_S, 1 / host.fs_hz)) * donor.fs_hz
    if donor is not host:
        leads = rng.permutation(np.resize(np.arange(donor.samples_mv.shape[1]), 12))[:2]
    near = np.nan_to_num(donor.samples_mv[:, leads][places.astype(int)[..., np.newaxis] + [0, 1]])
    pvcs = near[:, :, 0] + (places % 1)[..., np.newaxis] * (near[:, :, 1] - near[:, :, 0])
    pvcs -= np.linspace(pvcs[:, :2].mean(1), pvcs[:, -2:].mean(1), pvcs.shape[1], axis=1)
    if donor is not host:
        gains = _qrs_mv(host) / (np.ptp(pvcs[0], axis=0) + 0.05) * rng.lognormal(0.35, 0.45, 2)
    return list((pvcs * gains).astype(np.float32))


def altered_excerpts(
    source: Recording, pvcs: PvcSource, share: float, rng: np.random.Generator
) -> Iterator[Recording]:
    """About `share` of twelve."""
    for alterations in (
        *[(_raise_t_waves,)] * 2,
        *[(_stop_ventricles,)] * 3,
        (_add_spikes,),
        (_stop_ventricles, _add_spikes),
    ):
        if rng.random() < share:
            excerpt = _excerpt(source, rng)
            for alter in alterations:
                excerpt = alter(excerpt, rng)
            yield excerpt
    for _ in range(5):
        if rng.random() < share and (shapes_mv := pvcs()):
            excerpt = _excerpt(source, rng)
            for start_s, longest_s in ((8, 4), (18, 4), (28, 6), (40, 18)):
                _repeat_pvcs(
                    excerpt, shapes_mv, start_s + rng.uniform(0, 2), rng.uniform(1.5, longest_s), rng
                )
            yield excerpt


def random_noise(slope: float, rng: np.random.Generator) -> Recording:
    """Gaussian noise whose power falls as frequency to the `slope`: 0 is white, 1 pink and 2 brown."""
    spectrum = np.fft.rfft(rng.normal(size=300_000))
    hertz = np.fft.rfftfreq(300_000, 1 / 360)
    samples = np.fft.irfft(spectrum * np.maximum(hertz, 0.5) ** (-slope / 2))
    return Recording(
        "noise", "random", -1, 360, (0.3 * samples / samples.std()).astype(np.float32)[:, np.newaxis]
    )


def clipped_noise(motion: Recording) -> Recording:
    """Electrode motion so large that the amplifier spends much of its time on the rails."""
    samples = motion.samples_mv[:, :1] - uniform_filter1d(
        motion.samples_mv[:, :1], round(3 * motion.fs_hz), axis=0
    )
    return Recording("noise", "clipped", -1, motion.fs_hz, (samples / samples.std()).clip(-0.6, 0.6))


def warped_noise(noise: Recording, rng: np.random.Generator) -> Recording:
    """A stretch of it at another speed, with other phases and sharper peaks.

    A network comes to know the noise that it is trained in, and errs far more often in any other.
    """
    places = np.arange(_WARPED_SAMPLES) * log_uniform(0.4, 2.5, rng)
    start = rng.integers(len(noise.samples_mv) - int(places[-1]) - 1)
    stretch = noise.samples_mv[start : start + int(places[-1]) + 2, 0]
    samples = np.interp(places, np.arange(len(stretch)), stretch)[:: rng.choice([-1, 1])]
    samples -= uniform_filter1d(samples, round(3 * noise.fs_hz))
    samples = (hilbert(samples) * np.exp(2j * np.pi * rng.random())).real
    samples *= abs(samples) ** rng.uniform(0, 0.6)
    return Recording("noise", "warped", -1, noise.fs_hz, samples.astype(np.float32)[:, np.newaxis])


def _lone_pvcs_s(recording: Recording) -> np.ndarray:
    intervals_s = np.diff(recording.beats_s)
    alone = (recording.classes[1:-1] == "V") & (intervals_s[1:] > 0.62) & (intervals_s[:-1] > 0.36)
    return recording.beats_s[1:-1][alone & (recording.beats_s[1:-1] < recording.duration_s - 0.5)]


def _qrs_mv(recording: Recording) -> Floats:
    seconds = recording.samples_mv[: round(EXCERPT_S * recording.fs_hz)]
    return np.median(np.ptp(seconds.reshape(EXCERPT_S, -1, seconds.shape[1]), axis=1), axis=0)


def _excerpt(source: Recording, rng: np.random.Generator) -> Recording:
    start_s = int(rng.integers(int(source.duration_s) - EXCERPT_S))
    inside = (source.beats_s > start_s) & (source.beats_s < start_s + EXCERPT_S)
    if not source.tracks[start_s * TRACK_HZ :][: EXCERPT_S * TRACK_HZ, BEATS_MARKED].all():
        return _excerpt(source, rng)
    samples_mv = source.samples_mv[
        round(start_s * source.fs_hz) : round((start_s + EXCERPT_S) * source.fs_hz)
    ]
    excerpt = Recording(
        "altered", source.name, source.fold, source.fs_hz, np.nan_to_num(samples_mv),
        source.beats_s[inside] - start_s, source.classes[inside],
    )  # fmt: skip
    excerpt.tracks = source.tracks[start_s * TRACK_HZ :][: len(excerpt.tracks)].copy()
    return excerpt


def _raise_t_waves(recording: Recording, rng: np.random.Generator) -> Recording:
    qrs_mv = _qrs_mv(recording)
    heights_mv = qrs_mv * rng.uniform(0.4, 1.2, len(qrs_mv)) * rng.choice([-1, 1], len(qrs_mv))
    return _add_t_waves(recording, heights_mv, rng)


def with_towering_t_waves(strip: Recording, rng: np.random.Generator) -> Recording:
    """Taller than the QRS, and than any that the network has met. It teaches beats, and no labels."""
    tall = copy.copy(strip)
    tall.samples_mv, tall.classes = strip.samples_mv.copy(), np.full(len(strip.beats_s), "?")
    qrs_mv = np.ptp(strip.samples_mv[: round(3 * strip.fs_hz)], axis=0)
    return _add_t_waves(tall, qrs_mv * rng.uniform(1, 2.5) * rng.choice([-1, 1]), rng)


def _add_t_waves(recording: Recording, heights_mv: Floats, rng: np.random.Generator) -> Recording:
    delay_s = rng.uniform(0.24, 0.36) * np.median(np.diff(recording.beats_s)).clip(0.5, 1.1) ** 0.5
    width_s = rng.uniform(0.028, 0.06)
    times_s = np.arange(len(recording.samples_mv)) / recording.fs_hz
    for at_s in recording.beats_s:
        near = slice(round(at_s * recording.fs_hz), round((at_s + 0.7) * recording.fs_hz))
        bump = np.exp(-0.5 * ((times_s[near] - at_s - delay_s) / width_s).clip(-10, 10) ** 2)
        recording.samples_mv[near] += (bump[:, np.newaxis] * heights_mv).astype(np.float32)
    return recording


def _flatten(recording: Recording, start_s: float, stop_s: float) -> None:
    """Replace a stretch by a straight line, and drop its beats."""
    stretch = recording.samples_mv[round(start_s * recording.fs_hz) : round(stop_s * recording.fs_hz)]
    if len(stretch):
        stretch[:] = np.linspace(stretch[0], stretch[-1], len(stretch))
    kept = (recording.beats_s < start_s) | (recording.beats_s > stop_s)
    recording.beats_s, recording.classes = recording.beats_s[kept], recording.classes[kept]


def _stop_ventricles(recording: Recording, rng: np.random.Generator) -> Recording:
    beats_s = recording.beats_s
    first = rng.integers(1, len(beats_s) // 2)
    after = min(first + rng.integers(2, 40), len(beats_s) - 1)
    if rng.random() < 0.35:
        _flatten(recording, beats_s[first] - 0.1, beats_s[after] - 0.1)
    else:  # the P waves go on
        for at_s, next_s in zip(beats_s[first:after], beats_s[first + 1 : after + 1], strict=True):
            _flatten(recording, at_s - 0.09, max(at_s + 0.2, min(at_s + 0.6, next_s - 0.27)))
    recording.samples_mv += rng.normal(0, rng.uniform(0.002, 0.015), recording.samples_mv.shape).astype(
        np.float32
    )
    recording.mark(beats_s[first], beats_s[after], {ATRIAL: np.nan, VT: 0})
    return recording


def _add_spikes(recording: Recording, rng: np.random.Generator) -> Recording:
    """A pacemaker that drives the atria, or fires at its own rate to no effect."""
    opening_mv = recording.samples_mv[: round(1.5 * recording.fs_hz)]
    spike = pacing_spike(rng, recording.fs_hz) * np.ptp(opening_mv, axis=0)
    spikes_s = recording.beats_s - rng.uniform(0.14, 0.34)
    if rng.random() < 0.4 or np.diff(recording.beats_s).max() > 2:
        spikes_s = np.arange(0, EXCERPT_S, 60 / rng.uniform(50, 100))
    for at_s in spikes_s[spikes_s > 0]:
        stretch = recording.samples_mv[round(at_s * recording.fs_hz) :][: len(spike)]
        stretch += (spike[: len(stretch)] * rng.uniform(0.7, 1.1)).astype(np.float32)
    return recording


def _repeat_pvcs(
    recording: Recording, pvcs_mv: list[np.ndarray], from_s: float, for_s: float, rng: np.random.Generator
) -> None:
    """A run of the patient's own PVCs: from an escape rhythm to a tachycardia, steady or not."""
    beats_s, fs_hz = recording.beats_s, recording.fs_hz
    first, after = np.searchsorted(beats_s, [from_s, from_s + for_s]).clip(max=len(beats_s) - 1)
    start_s, stop_s = beats_s[first] + 0.3, beats_s[after] - 0.2
    rate_bpm = rng.uniform(105, 220) if rng.random() < 0.75 else rng.uniform(45, 105)
    scatter = rng.choice([0.015, 0.05, 0.14])
    run_s = (
        start_s + rng.uniform(0.1, 0.45) + np.r_[0, np.cumsum(60 / rate_bpm * rng.lognormal(0, scatter, 80))]
    )
    run_s = run_s[run_s < stop_s - 0.4]
    if not len(run_s):
        return
    _flatten(recording, start_s, stop_s)
    # Repolarisation shortens at a fast rate; the QRS does not.
    tail_from, length = round(0.22 * fs_hz), len(pvcs_mv[0])
    kept = np.r_[:tail_from, tail_from : length - 1 : max(1, rate_bpm / 120)].astype(int)
    taper = windows.tukey(length, 0.2)[:, np.newaxis]
    shapes_mv = [(pvc * taper)[kept] for pvc in pvcs_mv]
    for index, at_s in enumerate(run_s):
        stretch = recording.samples_mv[round((at_s + PVC_FROM_S) * fs_hz) :][: len(kept)]
        stretch += (shapes_mv[index % len(shapes_mv)][: len(stretch)] * rng.normal(1, 0.07)).astype(
            np.float32
        )
    order = np.argsort(np.r_[recording.beats_s, run_s])
    recording.beats_s = np.r_[recording.beats_s, run_s][order]
    recording.classes = np.r_[recording.classes, np.full(len(run_s), "V")][order]
    recording.mark(start_s, stop_s + 3, {ATRIAL: np.nan})
    recording.mark(start_s, stop_s, {NOISE: 0, BEATS_MARKED: 1, VT: 0 if rate_bpm < 90 else np.nan})
    if rate_bpm > 100:
        recording.mark_vt(run_s[0], run_s[-1] + 0.5, rate_bpm)
