"""More cases for the judges: strangers who move or are knocked, and arrests that do not look still."""

import copy
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import butter, sosfilt

from dsp.state import Floats
from tools.training import artefacts, front_end
from tools.training.artefacts import log_uniform
from tools.training.corpus import ATRIAL, BEATS_MARKED, NOISE, TRACK_HZ, VF, VT, Recording

_BEGUN_STEPS = 20 * TRACK_HZ
# Changes one lead, given its sampling rate and the height of its beats.
Mishap = Callable[[Floats, float, float, np.random.Generator], Floats]


def with_mishap(
    recording: Recording, mishap: Mishap, rng: np.random.Generator, suffix: str = ""
) -> Recording:
    """Of one of its leads."""
    changed = copy.copy(recording)
    lead_mv = recording.samples_mv[:, rng.integers(recording.samples_mv.shape[1])]
    missing, count = np.isnan(lead_mv), int(1.5 * recording.fs_hz)
    lead_mv = np.nan_to_num(lead_mv - np.nanmedian(lead_mv))
    size_mv = np.median(np.ptp(lead_mv[: 6 * count].reshape(-1, count), axis=1))
    lead_mv = mishap(lead_mv, recording.fs_hz, max(size_mv, 0.3), rng)
    changed.samples_mv = np.where(missing, np.nan, lead_mv).astype(np.float32)[:, np.newaxis]
    changed.name += suffix
    return changed


def hastened(recording: Recording, speed: float) -> Recording:
    """As fast and narrow as an infant's heart or a rabbit's, or as slow and broad as a blocked one."""
    speed = min(speed, max(4.9 * np.diff(recording.beats_s).min(), 1))
    fast = Recording(
        recording.database, recording.name, recording.fold, recording.fs_hz * speed, recording.samples_mv,
        recording.beats_s / speed, recording.classes,
    )  # fmt: skip
    fast.tracks = recording.track_at(np.arange(len(fast.tracks)) / TRACK_HZ * speed)
    fast.tracks[fast.tracks[:, ATRIAL] == 1, ATRIAL] = np.nan
    fast.tracks[(fast.tracks[:, [VF, VT]] != 0).any(axis=1), VF] = np.nan
    return fast


def begun_in_vf(recording: Recording, count: int, rng: np.random.Generator) -> Iterator[Recording]:
    """Excerpts of one lead with no beat before the VF. Without them, only noise would ever begin so."""
    steps = np.flatnonzero(recording.tracks[: -_BEGUN_STEPS - 1, VF] == 1)
    for step in rng.choice(steps, count) if len(steps) else ():
        start, stop = (round(each / TRACK_HZ * recording.fs_hz) for each in (step, step + _BEGUN_STEPS))
        lead_mv = recording.samples_mv[start:stop, [rng.integers(recording.samples_mv.shape[1])]]
        name = f"{recording.name} begun in VF"
        excerpt = Recording(recording.database, name, recording.fold, recording.fs_hz, lead_mv)
        excerpt.tracks[:, VF] = recording.tracks[step:, VF][: len(excerpt.tracks)]
        yield excerpt


def rattled(recording: Recording, rng: np.random.Generator) -> Recording:
    """An electrode that rattles as it goes on. Its knocks could be beats, so they are left unmarked."""
    knocks_s = rng.uniform(0.2, 2) + np.arange(rng.integers(2, 10)) * rng.uniform(0.25, 0.7)

    def knocked(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
        from_knock_s = abs(np.arange(len(lead_mv))[:, np.newaxis] / fs_hz - knocks_s).min(axis=1)
        knocks = np.exp(-0.5 * (from_knock_s / log_uniform(0.008, 0.04, rng)).clip(max=10) ** 2)
        return lead_mv + knocks * size_mv * log_uniform(5, 100, rng) * rng.choice([-1, 1])

    changed = with_mishap(recording, knocked, rng)
    changed.tracks = changed.tracks.copy()
    changed.mark(0, knocks_s[-1] + 0.3, {BEATS_MARKED: 0})
    return changed


def _from_some_time(count: int, fs_hz: float, rng: np.random.Generator) -> Floats:
    start_s = rng.uniform(8, 25) if rng.random() < 0.8 else -5
    return np.clip((np.arange(count) / fs_hz - start_s) / rng.uniform(0.2, 3), 0, 1)


def running(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    steps = artefacts.rhythmic_motion(len(lead_mv), fs_hz, rng.uniform(*artefacts.STEPS_HZ), rng)
    return lead_mv + steps * size_mv * log_uniform(0.4, 2, rng) * _from_some_time(len(lead_mv), fs_hz, rng)


def compressed(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    pushes = artefacts.rhythmic_motion(len(lead_mv), fs_hz, rng.uniform(*artefacts.COMPRESSIONS_HZ), rng)
    return lead_mv + pushes * size_mv * log_uniform(0.4, 3, rng) * _from_some_time(len(lead_mv), fs_hz, rng)


def jolted(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    lead_mv = lead_mv.copy()
    for start in (0, *rng.integers(len(lead_mv), size=2)):
        wave = artefacts.jolt(fs_hz, rng)[: len(lead_mv) - start]
        lead_mv[start : start + len(wave)] += wave * size_mv * log_uniform(2, 150, rng)
    return lead_mv


def popping(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    return lead_mv + artefacts.pops(len(lead_mv), fs_hz, rng) * size_mv * log_uniform(0.5, 12, rng)


def paced_in_vain(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    """The pulses may have passed a front-end's filter."""
    pulses = artefacts.idle_pacing(len(lead_mv), fs_hz, rng)[:, 0]
    if rng.random() < 0.5:
        pulses = 2 * sosfilt(
            butter(2, rng.uniform(0.15, 0.45) * min(fs_hz, 250), fs=fs_hz, output="sos"), pulses
        )
    return lead_mv + pulses * size_mv * (_from_some_time(len(lead_mv), fs_hz, rng) > 0)


def flickering(lead_mv: Floats, fs_hz: float, _size_mv: float, rng: np.random.Generator) -> Floats:
    return np.where(front_end.dropouts(len(lead_mv), rng), np.nan, lead_mv)


def narrow_band(lead_mv: Floats, fs_hz: float, _size_mv: float, rng: np.random.Generator) -> Floats:
    return front_end.narrowed(lead_mv, rng, fs_hz)


def faint(lead_mv: Floats, _fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    return lead_mv * rng.uniform(0.18, 0.35) / size_mv + rng.normal(0, rng.uniform(0, 0.012), len(lead_mv))


def magnified(lead_mv: Floats, _fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    """As the counts of a fine converter seem. Without beats before them, nobody could tell such P waves."""
    return lead_mv * (log_uniform(1.5, 6, rng) if size_mv > 0.6 else 1)


def overdriven(lead_mv: Floats, _fs_hz: float, _size_mv: float, rng: np.random.Generator) -> Floats:
    """An amplifier with too much gain, which cuts off both ends of the larger waves."""
    rail_mv = np.percentile(abs(lead_mv), rng.uniform(65, 95))
    return lead_mv.clip(-rail_mv, rail_mv)


def shaken(fold: int, rng: np.random.Generator) -> Recording:
    """Loose electrodes on a runner: a broad band around that of VF, which throws the trace onto the rails."""
    band = butter(rng.integers(1, 4), [rng.uniform(1.5, 5), rng.uniform(8, 16)], "band", fs=250, output="sos")
    noise = sosfilt(np.vstack([band, butter(2, 20, fs=250, output="sos")]), rng.normal(size=120 * 250))
    noise = (noise / noise.std() / rng.uniform(0.7, 1.5)).clip(-1, 1) * log_uniform(1, 10, rng)
    recording = Recording("noise", "shaken", fold, 250, noise.astype(np.float32)[:, np.newaxis])
    recording.mark(0, recording.duration_s, {VF: 0, VT: 0, NOISE: 1, BEATS_MARKED: 1})
    return recording


def chattering(lead_mv: Floats, fs_hz: float, _size_mv: float, rng: np.random.Generator) -> Floats:
    """A lead that comes and goes as regularly as a heart beats."""
    cycles = np.arange(len(lead_mv)) / fs_hz / log_uniform(0.3, 1.5, rng)
    return np.where(cycles % 1 < rng.uniform(0.15, 0.65), np.nan, lead_mv)


def simulated(fold: int, rng: np.random.Generator) -> Recording:
    """A simulator's bare triangles, which have no P or T wave."""
    times_s, rr_s = np.arange(30 * 250) / 250, 60 / rng.uniform(30, 180)
    beats_s = np.arange(rng.uniform(0.3, 1), 29.5, rr_s)
    from_peak_s = abs(times_s[:, np.newaxis] - beats_s).min(axis=1)
    height_mv = log_uniform(0.2, rng.choice([0.6, 6]), rng) * rng.choice([-1, 1])
    lead_mv = (1 - from_peak_s / rng.uniform(0.02, 0.07)).clip(0) * height_mv
    lead_mv += rng.normal(0, rng.choice([0, 0.002, 0.01]), len(lead_mv))
    samples_mv, classes = lead_mv.astype(np.float32)[:, np.newaxis], np.full(len(beats_s), "?")
    recording = Recording("synthetic", "simulator", fold, 250, samples_mv, beats_s, classes)
    recording.mark(0, recording.duration_s, {VF: 0, NOISE: 0, BEATS_MARKED: 1})
    return recording


def shrinking(lead_mv: Floats, fs_hz: float, size_mv: float, rng: np.random.Generator) -> Floats:
    """As when someone turns the gain down, or turns over."""
    share = max(rng.uniform(0.12, 0.5), min(0.22 / size_mv, 1))
    return lead_mv * np.where(np.arange(len(lead_mv)) > rng.uniform(8, 20) * fs_hz, share, 1)
