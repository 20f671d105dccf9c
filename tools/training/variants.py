"""The recordings that the judges learn from: as they are, with one lead, and spoilt."""

import copy
from collections.abc import Iterator

import numpy as np

from dsp.state import Floats
from tools.training import artefacts, front_end, mishaps
from tools.training.alterations import (
    EXCERPT_S,
    clipped_noise,
    random_noise,
    warped_noise,
    with_towering_t_waves,
)
from tools.training.corpus import BEATS_MARKED, FOLDS, NOISE, VF, VT, Recording
from tools.training.material import as_host, training_material
from tools.training.mishaps import with_mishap
from tools.training.paroxysms import paroxysms
from tools.training.retiming import lasting_rhythms, p_waves_alone
from tools.training.strips import played
from tools.training.synthetic import synthetic_patient

_SYNTHETIC_PATIENTS, _PAROXYSMAL_PATIENTS = 500, 1500
_TOWERING_SIMULATORS = 900
_LASTING_RHYTHMS_OF_A_RECORD = 10
_STRIP_PLAYED_S = 30
_OF_STRANGERS = (
    mishaps.running, mishaps.running, mishaps.jolted, mishaps.popping, mishaps.narrow_band, mishaps.faint,
    mishaps.shrinking, mishaps.flickering,
)  # fmt: skip
_IN_ARREST = (
    mishaps.compressed, mishaps.compressed, mishaps.paced_in_vain, mishaps.paced_in_vain, mishaps.popping,
    mishaps.flickering, mishaps.magnified,
)  # fmt: skip


def judges_material(patients: list[Recording], noises: list[Recording], seed: int) -> Iterator[Recording]:
    """Each recording, and of those with labels also one lead alone, with noise, and with mishaps."""
    rng, clipped = np.random.default_rng(seed), clipped_noise(noises[0]).samples_mv[:, 0]
    unheard = [_handheld_noise(patients, fold) for fold in range(FOLDS)]
    for recording in training_material(patients, _SYNTHETIC_PATIENTS, seed):
        lead_count = recording.samples_mv.shape[1]
        sources = [noises[0], noises[0], noises[0], noises[1], unheard[recording.fold]]
        if recording.is_loop:
            yield from _of_stranger(recording, sources, rng)
            continue
        if recording.is_made_up:
            yield _variant(recording, recording.samples_mv[:, : rng.integers(1, 3)], "")
            # In noise a beat is most often there when it is due. These teach that it need not be.
            if np.diff(recording.beats_s, prepend=0, append=recording.duration_s).max() > 1.8:
                yield _variant(recording, _with_late_noise(recording, sources, rng), " in arrest")
                yield with_mishap(recording, _IN_ARREST[rng.integers(len(_IN_ARREST))], rng, " in arrest")
            continue
        yield recording
        if recording.database in ("mitdb", "svdb", "vfdb", "challenge-2015"):
            yield _variant(recording, recording.samples_mv[:, :1], " one lead")
        if recording.database in ("mitdb", "svdb", "vfdb"):
            yield _variant(recording, _from_cheap_board(recording, 1, rng), " second lead")
        if recording.database in ("cudb", "vfdb"):
            cheap_mv = _from_cheap_board(recording, 0, rng)
            yield _variant(recording, cheap_mv * np.float32(rng.uniform(0.2, 0.6)), " faint")
            noisy_mv = _with_noise(recording.samples_mv[:, 0], recording.fs_hz, noises[:2], rng, least_db=6)
            yield _variant(recording, noisy_mv[:, np.newaxis], " noisy")
            yield with_mishap(recording, mishaps.paced_in_vain, rng, " noisy")
            yield with_mishap(recording, mishaps.overdriven, rng, " noisy")
            yield with_mishap(recording, mishaps.chattering, rng, " noisy")
            yield from mishaps.begun_in_vf(recording, 30, rng)
        if recording.database in ("mitdb", "svdb"):
            motion, muscle = noises[:2]
            for leads in ([0], [int(rng.random() < 0.4)], list(range(lead_count))):
                sources = [motion, motion, muscle, unheard[recording.fold], unheard[recording.fold]]
                noisy = [
                    _with_noise(recording.samples_mv[:, lead], recording.fs_hz, sources, rng)
                    for lead in leads
                ]
                yield _variant(recording, np.stack(noisy, axis=1), " noisy")
            for lead in (0, 0, 1):
                sources = [warped_noise(each, rng) for each in (motion, motion, unheard[recording.fold]) * 2]
                noisy_mv = _with_noise(recording.samples_mv[:, lead], recording.fs_hz, sources, rng, -6)
                yield _variant(recording, noisy_mv[:, np.newaxis], " strangely noisy")
            yield _variant(recording, _with_loose_lead(recording, clipped, rng), " half noisy")
    sources = [*noises[:2], clipped_noise(noises[0]), random_noise(1, rng), random_noise(2, rng)]
    for index in range(6 * len(sources) * FOLDS):
        source = sources[index % len(sources)]
        start = rng.integers(len(source.samples_mv) - 100_000)
        samples_mv = source.samples_mv[start : start + 100_000] * np.float32(np.exp(rng.uniform(-2, 1)))
        pure = Recording("noise", source.name, index % FOLDS, rng.uniform(280, 560), samples_mv)
        pure.mark(0, pure.duration_s, {VF: 0, VT: 0, NOISE: 1, BEATS_MARKED: 1})
        yield pure
        yield mishaps.shaken(index % FOLDS, rng)
        yield from (mishaps.simulated(index % FOLDS, rng) for _ in range(8))
    yield from paroxysms(patients, _PAROXYSMAL_PATIENTS, rng)
    for loop in patients:
        if loop.is_clean_loop and len(loop.beats_s) > 3:
            strip = played(loop, rng.permutation(loop.samples_mv.shape[1])[:1], _STRIP_PLAYED_S)
            yield with_towering_t_waves(strip, rng)
    for index in range(_TOWERING_SIMULATORS):
        yield with_towering_t_waves(mishaps.simulated(index % FOLDS, rng), rng)
    for patient in patients:
        yield from _in_lasting_rhythms(patient, noises[:2], rng)


def classic_material(patients: list[Recording], noises: list[Recording], seed: int) -> Iterator[Recording]:
    """For the classic detector, which reads one lead: each lead, some with noise, and made-up hearts."""
    rng = np.random.default_rng(seed)
    for recording in patients:
        if recording.is_loop:
            yield played(recording, rng.permutation(recording.samples_mv.shape[1])[:1], _STRIP_PLAYED_S)
            continue
        yield recording
        if recording.database in ("mitdb", "vfdb"):
            yield _variant(recording, recording.samples_mv[:, 1:], " noisy")
        least_db = 6 if recording.database in ("cudb", "vfdb") else -6
        lead_mv = recording.samples_mv[: int(600 * recording.fs_hz), 0]
        noisy_mv = _with_noise(lead_mv, recording.fs_hz, noises[:2], rng, least_db)
        yield _variant(recording, noisy_mv[:, np.newaxis], " noisy")
    for _ in range(_SYNTHETIC_PATIENTS):
        recording = synthetic_patient(int(rng.integers(2**31)))
        yield recording
        if np.diff(recording.beats_s, prepend=0, append=recording.duration_s).max() > 4:
            yield _variant(recording, _with_late_noise(recording, noises, rng), " noisy")


def _variant(recording: Recording, samples_mv: Floats, suffix: str) -> Recording:
    variant = copy.copy(recording)
    variant.samples_mv, variant.name = np.ascontiguousarray(samples_mv), recording.name + suffix
    return variant


def _from_cheap_board(recording: Recording, lead: int, rng: np.random.Generator) -> Floats:
    """One lead, of which each two minutes may have a narrow band, coarse steps or a flickering contact."""
    lead_mv, count = recording.samples_mv[:, lead].copy(), int(120 * recording.fs_hz)
    for stretch in np.split(lead_mv, range(count, len(lead_mv) - count, count)):
        missing = np.isnan(stretch)
        stretch[:] = np.nan_to_num(stretch - np.nanmedian(lead_mv))
        if rng.random() < 0.3:
            stretch[:] = front_end.narrowed(stretch, rng, recording.fs_hz)
        if rng.random() < 0.3:
            stretch[:] = front_end.stepped(stretch, 6 * stretch.std(), rng)
        if rng.random() < 0.2:
            missing |= front_end.dropouts(len(stretch), rng)
        stretch[missing] = np.nan
    return lead_mv[:, np.newaxis] * np.float32(rng.choice([-1, 1]))


def _handheld_noise(corpus: list[Recording], fold: int) -> Recording:
    """Noise that the fold's network has never met, so that the judges learn how it errs on such noise."""
    strips = [each for each in corpus if each.rhythm == "too noisy" and each.fold == fold]
    return Recording(
        "noise", "hand-held", fold, strips[0].fs_hz, np.vstack([each.samples_mv for each in strips])
    )


def _of_stranger(loop: Recording, noises: list[Recording], rng: np.random.Generator) -> Iterator[Recording]:
    def some_leads(count: int, duration_s: float = _STRIP_PLAYED_S) -> Recording:
        return played(loop, rng.permutation(loop.samples_mv.shape[1])[:count], duration_s)

    yield some_leads(1)
    yield some_leads(2)
    if rng.random() < 0.7:
        yield mishaps.hastened(some_leads(1, 2 * _STRIP_PLAYED_S), rng.uniform(1.4, 3.2))
    broad = mishaps.hastened(some_leads(1, 20), rng.uniform(0.5, 0.85))
    yield (
        with_mishap(broad, mishaps.faint, rng, " broad")
        if rng.random() < 0.3
        else _variant(broad, broad.samples_mv, " broad")
    )
    for index in rng.integers(len(_OF_STRANGERS), size=2):
        yield with_mishap(some_leads(1), _OF_STRANGERS[index], rng, " noisy")
    if loop.is_clean_loop:  # or every faint, steady wave at the start would be a beat
        for standstill in p_waves_alone(some_leads(2, EXCERPT_S), rng):
            yield _variant(standstill, standstill.samples_mv[: round(15 * loop.fs_hz), :1], " in arrest")
        yield mishaps.rattled(some_leads(1, 20), rng)
    strip = some_leads(1)
    yield _variant(
        strip, _with_noise(strip.samples_mv[:, 0], strip.fs_hz, noises, rng)[:, np.newaxis], " noisy"
    )


def _in_lasting_rhythms(
    patient: Recording, noises: list[Recording], rng: np.random.Generator
) -> Iterator[Recording]:
    hosts = [patient] * _LASTING_RHYTHMS_OF_A_RECORD if patient.database in ("mitdb", "svdb") else []
    if patient.is_clean_loop:
        hosts = [as_host(patient, rng)]
    for lasting in (each for host in hosts for each in lasting_rhythms(host, rng)):
        leads_mv = [
            _with_noise(lead_mv, lasting.fs_hz, noises, rng, least_db=15) if rng.random() < 0.5 else lead_mv
            for lead_mv in lasting.samples_mv.T[: rng.integers(1, 3)]
        ]
        yield _variant(lasting, np.stack(leads_mv, axis=1), "")


def _with_late_noise(recording: Recording, noises: list[Recording], rng: np.random.Generator) -> Floats:
    """One lead, which turns noisy for good once some beats have been learned."""
    lead_mv = recording.samples_mv[:, rng.integers(recording.samples_mv.shape[1])].copy()
    stretch = lead_mv[int(rng.uniform(6, 20) * recording.fs_hz) :]
    stretch += _noise(len(stretch), recording.fs_hz, noises, rng) * np.exp(
        rng.uniform(np.log(0.04), np.log(0.7))
    )
    return lead_mv[:, np.newaxis]


def _with_loose_lead(recording: Recording, clipped: Floats, rng: np.random.Generator) -> Floats:
    """Ten minutes in which now one lead and now the other is nearly flat, overloaded or between the rails."""
    samples_mv, start = recording.samples_mv[: int(600 * recording.fs_hz)].copy(), 0
    while (start := start + int(rng.uniform(5, 30) * recording.fs_hz)) < len(samples_mv):
        stretch = samples_mv[start : start + int(rng.uniform(3, 30) * recording.fs_hz), rng.integers(2)]
        places = rng.integers(len(clipped) // 2) + np.arange(len(stretch)) * 360 // int(recording.fs_hz)
        recovering = artefacts.recoveries(len(stretch), recording.fs_hz, rng)
        stretch[:] = stretch[0] + (
            recovering if rng.random() < 0.3 else clipped[places] * rng.choice([0.01, 1, 6])
        )
        start += len(stretch)
    return samples_mv


def _with_noise(
    lead_mv: Floats, fs_hz: float, noises: list[Recording], rng: np.random.Generator, least_db: float = -12
) -> Floats:
    """Stretches of up to two minutes, at signal-to-noise ratios from 15 dB down, as nstdb defines them."""
    seconds = lead_mv[: len(lead_mv) // int(fs_hz) * int(fs_hz)].reshape(-1, int(fs_hz))
    signal_rms_mv = np.nanmedian(np.ptp(seconds, axis=1)) / 8**0.5
    noisy, start = lead_mv.copy(), 0
    while start < len(noisy):
        stretch = noisy[start : start + int(rng.uniform(5, 120) * fs_hz)]
        stretch += (
            _noise(len(stretch), fs_hz, noises, rng) * signal_rms_mv * 10 ** (-rng.uniform(least_db, 15) / 20)
        )
        start += len(stretch) + int(rng.uniform(5, 40) * fs_hz)
    return noisy


def _noise(count: int, fs_hz: float, noises: list[Recording], rng: np.random.Generator) -> Floats:
    """Up to two minutes, with an RMS of 1 within each second, that begin and end at zero."""
    source = noises[rng.integers(len(noises))]
    places = np.arange(count) * source.fs_hz / fs_hz * rng.uniform(0.8, 1.25)
    excerpt = source.samples_mv[rng.integers(len(source.samples_mv) - 60_000) :][:60_000, 0]
    noise = np.interp(places, np.arange(len(excerpt)), excerpt)
    noise -= np.linspace(noise[0], noise[-1], count)
    return noise * rng.choice([-1, 1]) / excerpt.reshape(-1, 400).std(axis=1).mean()
