"""Batches for the network: random windows, stretched, spoilt, and put through the live conditioner."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.signal import detrend

from dsp.clock import FRAME_S, FRAME_SAMPLES, HISTORY_MASK, HISTORY_SAMPLES, HOP_FRAMES
from dsp.models.layout import LOOKAHEAD_FRAMES, BeatOutput
from dsp.signal.scaling import INPUTS_PER_FRAME, SCALING_DELAY_FRAMES, Scaler, scale_frame
from dsp.state import Floats
from tools.training.artefacts import log_uniform
from tools.training.corpus import ATRIAL, BEATS_MARKED, FLUTTER, NOISE, VF, VT, Recording
from tools.training.spoiling import (
    FRAMES,
    LEAD_IN_FRAMES,
    SAMPLES,
    WINDOW_FRAMES,
    Flags,
    Scene,
    Spoiler,
    Spoilt,
    conditioned,
    stretched,
)

# Windows are laid end to end, so a window's first outputs still see the one before.
_BEATS_SETTLE_FRAMES = 50
_RHYTHM_SETTLE_HOPS = {VF: 18, VT: 22, NOISE: 20, ATRIAL: 40, FLUTTER: 30}
_RHYTHM_LAG_S = 0.8
_BEAT_LAG_FRAMES = LOOKAHEAD_FRAMES + SCALING_DELAY_FRAMES
_WINDOW_S = FRAMES * FRAME_S
# Of each database: its share of the windows, the share of these that get noise, and the loudest noise.
_MIX = {
    "mitdb": (20, 0.5, 0.55), "svdb": (29, 0.45, 0.55), "cudb": (12, 0.35, 0.22), "vfdb": (9, 0.35, 0.22),
    "challenge-2015": (14, 0.3, 0.5), "challenge-2017": (5, 0.3, 0.5), "handheld": (4, 0.35, 0.5),
    "twelve-lead": (14, 0.4, 0.55), "synthetic": (4, 0.35, 0.25), "altered": (9, 0.35, 0.3),
    "retimed": (12, 0.35, 0.3), "noise": (4, 0, 0),
}  # fmt: skip
_WITHOUT_BEAT_LABELS = ("challenge-2015", "challenge-2017", "vfdb")
# These are also played as fast as the heart of an infant or a small animal, with a QRS as narrow.
_HASTENED_SHARES = {"twelve-lead": 0.25, "handheld": 0.2, "mitdb": 0.02, "svdb": 0.02}
_FASTEST_BPM = 295
_STANDSTILL_S = 2.5


@dataclass
class Patient:
    recording: Recording
    leads_mv: Floats  # (lead, sample)
    sizes_mv: Floats  # each lead's usual peak to peak
    highlights_s: NDArray[np.float64]  # the rare moments that windows should often hold


class Window(NamedTuple):
    views: list[Floats]  # for each lead, (frame, input)
    beat_targets: Floats  # (frame, output); NaN is unknown
    rhythm_targets: Floats  # (hop, output)
    ends_ventricular: bool
    # Where the beats have no labels, a teacher reads them from every lead as it was before it was spoilt.
    unspoilt_views: list[Floats]
    teachable: Flags  # for each frame


def as_patient(recording: Recording) -> Patient:
    leads_mv = np.ascontiguousarray(recording.samples_mv.T)
    count = int(1.5 * recording.fs_hz)
    blocks = np.nan_to_num(leads_mv[:, : leads_mv.shape[1] // count * count]).reshape(
        len(leads_mv), -1, count
    )
    blocks = blocks[:, :: blocks.shape[1] // 100 + 1]
    sizes_mv = np.percentile(np.ptp(detrend(blocks), axis=2), 70 if recording.is_made_up else 50, axis=1)
    if recording.is_made_up and len(recording.beats_s) < 30:  # mostly standstill
        sizes_mv = np.maximum(sizes_mv, 0.7)
    rare = np.flatnonzero((recording.tracks[::20, [VF, VT, FLUTTER]] == 1).any(axis=1)) * 2.0
    highlights_s = np.r_[recording.beats_s[np.isin(recording.classes, ["V", "S", "F"])], rare]
    return Patient(recording, leads_mv, sizes_mv, highlights_s)


@numba.njit
def _scaled(scaler: Scaler, steady: Floats) -> Floats:
    ring, view = np.zeros(HISTORY_SAMPLES, np.float32), np.zeros(SAMPLES, np.float32)
    for start in range(0, len(steady), FRAME_SAMPLES):
        for n in range(start, start + FRAME_SAMPLES):
            ring[n & HISTORY_MASK] = steady[n]
        scale_frame(scaler, ring, 1.0, view, SAMPLES - len(steady) + start)
    return view.reshape(-1, INPUTS_PER_FRAME)[LEAD_IN_FRAMES:]


def _views(leads_mv: Iterable[Floats], first_frame: int) -> list[Floats]:
    """What the live network is shown, had the signal begun at first_frame."""
    return [_scaled(Scaler.new(), conditioned(lead[first_frame * FRAME_SAMPLES :])) for lead in leads_mv]


def _filled(lead_mv: Floats) -> Floats:
    """About zero, with a value for each sample."""
    known = np.flatnonzero(~np.isnan(lead_mv))
    if len(known) < len(lead_mv):
        lead_mv = np.interp(np.arange(SAMPLES), known, lead_mv[known]) if len(known) else np.zeros(SAMPLES)
    return (lead_mv - lead_mv.mean()).astype(np.float32)


class WindowSampler:
    def __init__(self, patients: list[Patient], noises: list[Recording], seed: int) -> None:
        self.rng, self._seed = np.random.default_rng(seed), seed
        self._groups: dict[str, list[Patient]] = defaultdict(list)
        for patient in patients:
            self._groups[patient.recording.database].append(patient)
        too_noisy = [each.recording for each in patients if each.recording.rhythm == "too noisy"]
        self._spoiler = Spoiler(noises, too_noisy, self.rng)
        self._databases = [database for database, (share, _, _) in _MIX.items() for _ in range(share)]

    def restart(self, place: int) -> None:
        """The windows from here on depend only on the seed and `place`."""
        self.rng = self._spoiler.rng = np.random.default_rng([self._seed, place])

    def window(self) -> Window:
        rng = self.rng
        database = self._databases[rng.integers(len(self._databases))]
        if database == "noise":
            return self._pure_noise()
        patient = self._choose(self._groups[database])
        recording, speed = patient.recording, self._choose_speed(patient.recording)
        start_s = self._choose_start_s(patient, speed)
        frame_times_s = start_s + np.arange(FRAMES) * FRAME_S * speed
        first_frame = int(np.searchsorted(frame_times_s, 0.02))
        if recording.is_loop:
            frame_times_s[first_frame:] += recording.duration_s  # so that looking back stays in a lap
        leads = rng.permutation(len(patient.leads_mv))[:2]
        leads = np.sort(leads) if rng.random() < 0.3 else leads
        step = speed * recording.fs_hz * FRAME_S / FRAME_SAMPLES
        raw = [
            stretched(patient.leads_mv[k], start_s * recording.fs_hz, step, recording.is_loop) for k in leads
        ]
        unspoilt, kept = [_filled(lead) for lead in raw], 1 if rng.random() < 0.55 else 2
        scene = _scene(recording, frame_times_s[max(first_frame, LEAD_IN_FRAMES // 2) :], speed)
        spoilt = self._spoiler.spoil(unspoilt[:kept], list(patient.sizes_mv[leads[:kept]]), scene)
        if rng.random() < 0.6:  # otherwise what a recorder clipped is a flat top, and not a gap
            for signal, lead in zip(spoilt.leads, raw, strict=False):
                signal[np.isnan(lead)] = np.nan

        times_s = frame_times_s[LEAD_IN_FRAMES:] + (0.5 - SCALING_DELAY_FRAMES) * FRAME_S * speed
        beat_times_s = _within(recording, times_s - LOOKAHEAD_FRAMES * FRAME_S * speed)
        beat_targets = _beat_targets(recording, beat_times_s, speed)
        rhythm_targets = _rhythm_targets(recording, times_s - _RHYTHM_LAG_S * speed, spoilt)
        hidden = _blank_hidden(beat_targets, spoilt)
        teachable = ~hidden & (beat_times_s > 0.5) & (recording.track_at(beat_times_s)[:, VF] != 1)
        teachable[:_BEATS_SETTLE_FRAMES] = False
        harder = kept < len(unspoilt) or spoilt.noise_level.any()
        taught = harder and database in _WITHOUT_BEAT_LABELS and recording.rhythm != "too noisy"
        return Window(
            _views(spoilt.leads, first_frame),
            beat_targets,
            rhythm_targets,
            recording.ends_ventricular and frame_times_s[-1] > recording.duration_s - 1,
            _views(unspoilt, first_frame) if taught else [],
            teachable,
        )

    def _choose(self, group: list[Patient]) -> Patient:
        """Favour, a little, the patients who have something to show."""
        pair = [group[i] for i in self.rng.integers(len(group), size=2)]
        return max(pair, key=lambda each: len(each.highlights_s)) if self.rng.random() < 0.4 else pair[0]

    def _choose_speed(self, recording: Recording) -> float:
        rng = self.rng
        if rng.random() < _HASTENED_SHARES.get(recording.database, 0) and len(recording.beats_s) > 2:
            ventricular = (recording.tracks[:, [VF, VT]] == 1).any()
            fastest = _FASTEST_BPM / 60 * np.percentile(np.diff(recording.beats_s), 5)
            if fastest > 1.35 and not ventricular:
                return rng.uniform(1.35, min(fastest, 3.2))
        return log_uniform(0.86, 1.16, rng) if rng.random() < 0.75 else log_uniform(0.74, 1.35, rng)

    def _choose_start_s(self, patient: Patient, speed: float) -> float:
        rng, recording = self.rng, patient.recording
        earliest_s = -(LEAD_IN_FRAMES + 60) * FRAME_S * speed
        if recording.is_loop:
            return rng.uniform(earliest_s, 0) if rng.random() < 0.15 else rng.uniform(0, recording.duration_s)
        latest_s = recording.duration_s - 0.05 - _WINDOW_S * speed
        if recording.database == "challenge-2015" and (
            rng.random() < (0.85 if recording.ends_ventricular else 0.55)
        ):
            return latest_s - rng.uniform(0, 0.03)
        if len(patient.highlights_s) and rng.random() < 0.45:
            return min(
                latest_s, rng.choice(patient.highlights_s) - rng.uniform(0.4, 0.95) * _WINDOW_S * speed
            )
        return rng.uniform(min(earliest_s, latest_s), latest_s)

    def _pure_noise(self) -> Window:
        signals = self._spoiler.pure_noise()
        beat_targets = np.full((WINDOW_FRAMES, len(BeatOutput)), np.nan, np.float32)
        beat_targets[_BEATS_SETTLE_FRAMES:, BeatOutput.QRS] = 0
        rhythm_targets = np.full((WINDOW_FRAMES // HOP_FRAMES, BEATS_MARKED), np.nan, np.float32)
        rhythm_targets[30:, [VF, VT, ATRIAL]] = 0
        rhythm_targets[30:, NOISE] = 1 if np.median(abs(conditioned(signals[0]))) > 0.03 else np.nan
        return Window(
            _views(signals, 0), beat_targets, rhythm_targets, False, [], np.zeros(WINDOW_FRAMES, bool)
        )


def _within(recording: Recording, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(times_s > 0.1, times_s % recording.duration_s, times_s) if recording.is_loop else times_s


def _scene(recording: Recording, times_s: NDArray[np.float64], speed: float) -> Scene:
    _, noisy_share, loudest = _MIX["vfdb" if recording.ends_ventricular else recording.database]
    if recording.is_loop:
        return Scene(noisy_share, loudest, beating=True, arrested=False, may_grow=True)
    tracks = recording.track_at(times_s)
    first, after = np.searchsorted(recording.beats_s, times_s[[0, -1]])
    longest_s = np.diff(np.r_[times_s[0], recording.beats_s[first:after], times_s[-1]]).max() / speed
    marked = (tracks[:, BEATS_MARKED] == 1).mean() > 0.8
    return Scene(
        noisy_share,
        loudest,
        beating=marked and longest_s < _STANDSTILL_S,
        arrested=(marked and longest_s > 2 * _STANDSTILL_S) or (tracks[:, VF] == 1).mean() > 0.3,
        may_grow=not recording.is_made_up or after - first > 8,
    )


def _blank_hidden(beat_targets: Floats, spoilt: Spoilt) -> Flags:
    """A beat that a gap hides is none; one that it cuts or a jolt hides is unknown. Returns those frames."""
    described = slice(LEAD_IN_FRAMES - _BEAT_LAG_FRAMES, -_BEAT_LAG_FRAMES)
    by_frame = spoilt.missing.reshape(-1, FRAME_SAMPLES).mean(axis=1)
    share = np.convolve(by_frame, np.ones(5) / 5, "same")[described]
    hidden = (share > 0) | spoilt.jolted[described]
    beat_targets[hidden & (beat_targets[:, BeatOutput.QRS] != 0)] = np.nan
    beat_targets[share > 0.99] = 0, np.nan, np.nan
    return hidden


def _beat_targets(recording: Recording, times_s: NDArray[np.float64], speed: float) -> Floats:
    targets = np.full((len(times_s), len(BeatOutput)), np.nan, np.float32)
    tracks = recording.track_at(times_s)
    if recording.all_beats_normal:
        targets[:, 1:] = 0
    targets[tracks[:, VT] == 1, 1:] = 1, 0
    marked = tracks[:, BEATS_MARKED] == 1
    targets[marked] = 0, np.nan, np.nan
    if len(recording.beats_s) > 1:
        after = np.searchsorted(recording.beats_s, times_s).clip(1, len(recording.beats_s) - 1)
        nearest = after - (times_s - recording.beats_s[after - 1] < recording.beats_s[after] - times_s)
        distance_s, classes = abs(times_s - recording.beats_s[nearest]) / speed, recording.classes[nearest]
        # Databases mark a beat at different points of its QRS.
        targets[marked & (distance_s < (0.08 if speed < 1.5 else 0.05)), BeatOutput.QRS] = np.nan
        targets[marked & (distance_s < 0.036), BeatOutput.QRS] = 1
        for name, values in {"N": (0, 0), "V": (1, 0), "S": (0, 1), "F": (0.5, 0)}.items():
            targets[marked & (distance_s < 0.06) & (classes == name), 1:] = values
        # Once its start is out of sight, a run shows only that it is fast, and so may sinus rhythm.
        targets[(classes == "S") & (recording.run_lengths[nearest] > 5), BeatOutput.SUPRAVENTRICULAR] = np.nan
    targets[times_s < 0] = 0, np.nan, np.nan
    targets[:_BEATS_SETTLE_FRAMES] = np.nan
    return targets


def _rhythm_targets(recording: Recording, times_s: NDArray[np.float64], spoilt: Spoilt) -> Floats:
    hop_times_s = times_s[HOP_FRAMES - 1 :: HOP_FRAMES]
    targets = recording.track_at(_within(recording, hop_times_s))[:, :BEATS_MARKED]
    level, jolted = (
        np.convolve(each[::HOP_FRAMES], np.ones(16) / 16)[LEAD_IN_FRAMES // HOP_FRAMES :][: len(targets)]
        for each in (spoilt.noise_level, spoilt.jolted)
    )
    targets[(level > 0.1) | (jolted > 0.3), NOISE] = np.nan
    targets[level > 0.22, NOISE] = 1
    targets[level > 0.22, ATRIAL:] = np.nan
    targets[
        ((level > 0.9) | (jolted > 0.5))[:, np.newaxis] & (targets == 1) & (np.arange(BEATS_MARKED) <= VT)
    ] = np.nan
    targets[hop_times_s < 4, ATRIAL] = np.nan
    targets[hop_times_s < 0.7] = np.nan
    for output, hops in _RHYTHM_SETTLE_HOPS.items():
        targets[:hops, output] = np.nan
    return targets
