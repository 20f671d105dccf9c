"""What befalls a window of signal on its way to the network: noise, motion, jolts and a poor front-end."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from dsp.clock import FRAME_SAMPLES, FS_HZ
from dsp.signal.conditioning import Conditioner, condition_all, start_conditioner
from dsp.state import Floats, as_array
from tools.training import artefacts, front_end
from tools.training.alterations import clipped_noise, random_noise
from tools.training.artefacts import log_uniform
from tools.training.corpus import Recording

WINDOW_FRAMES = 576
LEAD_IN_FRAMES = 224  # lets the scaler settle
FRAMES = WINDOW_FRAMES + LEAD_IN_FRAMES
SAMPLES = FRAMES * FRAME_SAMPLES
# Under a jolt this many times its size, nobody could say whether there is a beat.
_HIDING_JOLT = 5.0
_FAINTEST_QRS_MV = 0.13

Flags = NDArray[np.bool_]


class Scene(NamedTuple):
    """What a window holds, as far as that limits what may befall it."""

    noisy_share: float
    loudest: float  # the most noise, as its RMS against the height of a beat
    beating: bool  # every beat is marked, and they never stop
    arrested: bool  # it holds VF or a standstill
    may_grow: bool  # magnified, a lone P wave would be taller than any that there is


class Spoilt(NamedTuple):
    leads: list[Floats]
    # For each frame, in the better lead.
    noise_level: NDArray[np.float64]
    jolted: Flags
    missing: Flags  # for each sample


_conditioner = Conditioner.new()
start_conditioner(_conditioner, FS_HZ, 1)
_conditioner_bytes = as_array(_conditioner).view(np.uint8)
_FRESH_BYTES = _conditioner_bytes.copy()


def conditioned(lead_mv: Floats) -> Floats:
    """The live conditioner's steady signal, for one lead at 250 Hz."""
    _conditioner_bytes[:] = _FRESH_BYTES
    padded = np.r_[lead_mv, np.full(FS_HZ // 4, lead_mv[-1])].astype(np.float32)[:, np.newaxis]
    trace, steady = np.zeros((2, len(padded), 1), np.float32)
    condition_all(_conditioner, padded, trace, steady)
    return steady[: len(lead_mv), 0]


@numba.njit(cache=True)
def stretched(signal: Floats, start: float, step: float, is_loop: bool) -> Floats:
    """SAMPLES values, by Catmull and Rom's cubic. There are none before the signal begins."""
    result, count = np.full(SAMPLES, np.nan, np.float32), len(signal)
    for i in range(SAMPLES):
        position = start + i * step
        whole = int(position)
        if position >= 1 and (is_loop or whole < count - 2):
            a, b, x = signal[(whole - 1) % count], signal[whole % count], position - whole
            c, d = signal[(whole + 1) % count], signal[(whole + 2) % count]
            result[i] = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
    return result


def _unit_noise(samples: Floats, fs_hz: float) -> Floats:
    """At 250 Hz, and with an RMS of 1 once it is conditioned."""
    noise = np.interp(np.arange(0, len(samples), fs_hz / FS_HZ), np.arange(len(samples)), samples)
    return ((noise - noise.mean()) / conditioned(noise).std()).astype(np.float32)


class Spoiler:
    def __init__(self, noises: list[Recording], too_noisy: list[Recording], rng: np.random.Generator) -> None:
        self.rng = rng
        coloured = [random_noise(slope, rng) for slope in (0, 1, 2)]
        motion, muscle, wander, self._clipped, *coloured = (
            _unit_noise(each.samples_mv[:, 0], each.fs_hz)
            for each in (*noises, clipped_noise(noises[0]), *coloured)
        )
        # Backwards, so that what heartbeat it holds is less like one.
        strips = [_unit_noise(np.nan_to_num(each.samples_mv[::-1, 0]), each.fs_hz) for each in too_noisy]
        handheld = np.concatenate(strips)
        self._noises = [*[motion] * 6, *[motion[::-1].copy()] * 2, muscle, muscle, wander, handheld, handheld]
        self._noises += coloured

    def spoil(self, leads: list[Floats], sizes_mv: list[float], scene: Scene) -> Spoilt:
        rng = self.rng
        noisy, chance = rng.random() < scene.noisy_share, rng.random()
        motion_hz = 0.0
        if scene.beating and chance < 0.11:
            motion_hz = rng.uniform(*artefacts.STEPS_HZ) if chance < 0.04 else rng.uniform(2.2, 3.4)
        elif scene.arrested and chance < 0.09:
            motion_hz = rng.uniform(*artefacts.COMPRESSIONS_HZ)
        pacing = artefacts.idle_pacing(SAMPLES, FS_HZ, rng) if scene.arrested and chance > 0.88 else None
        moving, signals, levels, jolted = self._envelope(0.5), [], [], []
        for index, (lead, size_mv) in enumerate(zip(leads, sizes_mv, strict=True)):
            signal, level = lead.copy(), np.zeros(FRAMES)
            if noisy and (len(leads) == 1 or rng.random() < 0.75):
                envelope = self._envelope(0.6) * scene.loudest * np.exp(-3 * rng.random() ** 1.5)
                envelope *= 0.4 if motion_hz else 1
                signal += self._noise() * envelope * size_mv
                level += envelope[::FRAME_SAMPLES]
            if motion_hz:
                envelope = moving * (log_uniform(0.3, 2, rng) if scene.beating else log_uniform(0.4, 3, rng))
                signal += artefacts.rhythmic_motion(SAMPLES, FS_HZ, motion_hz, rng) * envelope * size_mv
                level += (0.2 if scene.beating else 0.6) * envelope[::FRAME_SAMPLES]
            if pacing is not None:
                signal += pacing[:, index] * size_mv
            jolted.append(self._add_jolts(signal, size_mv))
            signals.append(self._mishandle(signal, size_mv, scene.may_grow, 0.15 if motion_hz else 0.05))
            levels.append(level)
        if len(leads) == 2 and rng.random() < 0.25:
            loose, spoilt = rng.integers(2), self._envelope(0.35) > 0.5
            signals[loose][spoilt] = (self._loose_lead() * np.ptp(conditioned(signals[loose])))[spoilt]
            levels[loose] += spoilt[::FRAME_SAMPLES]
            jolted[loose] |= spoilt[::FRAME_SAMPLES]
        return Spoilt(signals, np.min(levels, axis=0), np.all(jolted, axis=0), self._interrupt(signals))

    def pure_noise(self) -> list[Floats]:
        rng, size_mv = self.rng, log_uniform(0.007, 2.7, self.rng)
        source = self._loose_lead if size_mv > 0.3 and rng.random() < 0.4 else self._noise
        signals = [source() * np.float32(size_mv) for _ in range(rng.integers(1, 3))]
        for signal in signals:
            self._add_jolts(signal, 4 * size_mv)
        signals = [self._mishandle(signal, 4 * size_mv, True, 0.15) for signal in signals]
        self._interrupt(signals)
        return signals

    def _noise(self) -> Floats:
        source = self._noises[self.rng.integers(len(self._noises))]
        step = log_uniform(0.67, 1.6, self.rng)
        noise = stretched(source, self.rng.uniform(1000, len(source) - SAMPLES * step - 4), step, False)
        return (noise - noise.mean()) * np.float32(self.rng.choice([-1, 1]))

    def _loose_lead(self) -> Floats:
        """What an electrode gives once it has come off, to the scale of the trace that it replaces."""
        rng, kind = self.rng, self.rng.integers(5)
        if kind == 0:
            return self._noise() * np.float32(rng.choice([0, 0.002, 0.01]))
        if kind == 4:
            return artefacts.recoveries(SAMPLES, FS_HZ, rng).astype(np.float32)
        if kind == 1:
            return self._noise() * np.float32(log_uniform(0.13, 2.7, rng))
        start, step = rng.uniform(1000, len(self._clipped) - 3 * SAMPLES), rng.uniform(0.4, 2.2)
        return stretched(self._clipped, start, step, False) * np.float32(log_uniform(0.08, 2.5, rng))

    def _envelope(self, whole_share: float) -> Floats:
        envelope = np.ones(SAMPLES, np.float32)
        if self.rng.random() > whole_share:
            start, ramp = self.rng.uniform(0.2, 0.9) * SAMPLES, log_uniform(30, 200, self.rng)
            stop = start + ramp + self.rng.uniform(60, 2500)
            envelope[:] = np.interp(
                np.arange(SAMPLES), [start, start + ramp, stop, stop + ramp], [0, 1, 1, 0]
            )
        return envelope

    def _add_jolts(self, signal: Floats, size_mv: float) -> Flags:
        """Returns the frames in which they hide the heart."""
        rng, chance = self.rng, self.rng.random()
        if chance > 0.17:
            return np.zeros(FRAMES, bool)
        added = np.zeros(SAMPLES)
        if chance < 0.08:
            added += artefacts.pops(SAMPLES, FS_HZ, rng) * log_uniform(0.5, 12, rng)
        for start in rng.integers(SAMPLES, size=rng.integers(1, 3) * (chance >= 0.08)):
            wave = artefacts.jolt(FS_HZ, rng)[: SAMPLES - start]
            added[start : start + len(wave)] += wave * log_uniform(1, 150, rng)
        signal += added * size_mv
        swings = abs(conditioned(added)).reshape(FRAMES, -1).max(axis=1)
        return maximum_filter1d(swings, 7) > _HIDING_JOLT

    def _mishandle(self, signal: Floats, size_mv: float, may_grow: bool, clipped_share: float) -> Floats:
        """Another gain and polarity, and now and then a change of size or a cheap front-end."""
        rng = self.rng
        if rng.random() < 0.1 and may_grow:
            signal[rng.integers(SAMPLES) :] *= log_uniform(0.18 if size_mv > 1 else 1, 4.5, rng)
        if rng.random() < 0.13:
            signal = front_end.narrowed(signal, rng)
        if rng.random() < 0.1:
            signal = front_end.stepped(signal, size_mv, rng)
        if rng.random() < clipped_share:
            signal = front_end.clipped(signal, size_mv, rng)
        smallest = min(1, _FAINTEST_QRS_MV / (size_mv + 1e-3))
        gain = log_uniform(smallest, 4 if may_grow else 1.1, rng) if rng.random() < 0.45 else 1
        return (signal * gain * rng.choice([-1, 1])).astype(np.float32)

    def _interrupt(self, signals: list[Floats]) -> Flags:
        """A flickering lead loses samples, or pins them to a rail."""
        if self.rng.random() > 0.1:
            return np.zeros(SAMPLES, bool)
        missing, railed = front_end.dropouts(SAMPLES, self.rng), self.rng.random() < 0.15
        for signal in signals:
            signal[missing] = np.ptp(signal) * self.rng.uniform(-3, 3) if railed else np.nan
        return missing
