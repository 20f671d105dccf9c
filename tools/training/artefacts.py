"""What a moving patient, a rescuer and a pacemaker add to a trace. Each is about one unit high."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Wave = NDArray[np.float64]

# Walking to sprinting; and chest compressions, which are taught at 100 to 120 a minute and often stray.
STEPS_HZ = (1.5, 3.5)
COMPRESSIONS_HZ = (1.35, 2.25)


def log_uniform(lowest: float, highest: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(lowest), np.log(highest))))


def rhythmic_motion(count: int, fs_hz: float, rate_hz: float, rng: np.random.Generator) -> Wave:
    """Steps or compressions: a wave of any form, which may differ for each foot and shake as it lands."""
    cycles = int(count / fs_hz * rate_hz * 1.2) + 3
    starts = np.cumsum(rng.normal(1, rng.uniform(0.005, 0.06), cycles)) * fs_hz / rate_hz
    phase = np.interp(np.arange(count) + starts[0], starts, np.arange(cycles))
    places, fall = np.linspace(0, 2, 129), rng.uniform(0.05, 0.65)
    form = sum(fall**k * np.sin(2 * np.pi * ((k + 1) * places + rng.random())) for k in range(5))
    if rng.random() < 0.4:
        form += rng.uniform(0, 0.7) * np.sin(np.pi * places + rng.uniform(0, 7))
    if rng.random() < 0.25:
        landed = places % 1
        form += rng.uniform(0, 1.5) * np.sin(2 * np.pi * rng.uniform(2, 4) * landed) * np.exp(-5 * landed)
    force = np.interp(phase, np.arange(cycles), rng.lognormal(0, rng.uniform(0.03, 0.3), cycles))
    return np.interp(phase % 2, places, form / np.ptp(form)) * force


def jolt(fs_hz: float, rng: np.random.Generator) -> Wave:
    """An electrode that is put on or knocked: a swing, a pulse or a scramble, over within 4 s."""
    times_s = np.arange(int(rng.uniform(0.3, 4) * fs_hz)) / fs_hz
    kind = rng.integers(4)
    if kind == 0:
        wave = np.exp(-times_s / log_uniform(0.05, 1, rng)) * (times_s < log_uniform(0.02, 4, rng))
    elif kind == 1:
        knots_s = np.cumsum(rng.exponential(log_uniform(0.03, 0.4, rng), 200))
        wave = np.interp(times_s, knots_s, rng.normal(0, 0.7, 200)).clip(-1, 1)
    else:
        wave = np.sin(2 * np.pi * log_uniform(0.2, 3, rng) * times_s + rng.uniform(0, 7))
    return wave * (1 - times_s / times_s[-1]) ** rng.uniform(0.5, 3) * rng.choice([-1, 1])


def pops(count: int, fs_hz: float, rng: np.random.Generator) -> Wave:
    """A drying electrode: steps that die away, some seconds apart."""
    steps = np.zeros(count)
    places = rng.integers(count, size=int(count / fs_hz / rng.uniform(2, 8)) + 1)
    signs = rng.choice([-1, 1], len(places) if rng.random() < 0.5 else 1)
    steps[places] = signs * rng.lognormal(0, rng.uniform(0.1, 0.7), len(places))
    rise = np.ones(int(log_uniform(0.004, 0.04, rng) * fs_hz) + 1)
    return lfilter(rise / len(rise), [1, -np.exp(-1 / (fs_hz * log_uniform(0.02, 0.6, rng)))], steps)


def recoveries(count: int, fs_hz: float, rng: np.random.Generator) -> Wave:
    """An amplifier that is overloaded every few seconds, and passes nothing while it drifts back."""
    pushes = np.zeros(count)
    places = rng.integers(count, size=int(count / fs_hz / 4) + 1)
    pushes[places] = rng.normal(0, 2.5, len(places))
    rise = np.hanning(int(log_uniform(0.04, 0.6, rng) * fs_hz) + 3)
    return lfilter(rise / rise.sum(), [1, -np.exp(-1 / (fs_hz * rng.uniform(0.3, 2)))], pushes)


def pacing_spike(rng: np.random.Generator, fs_hz: float) -> Wave:
    """In two leads, to the scale of a QRS: a pulse, and the slow recharge in the other direction."""
    times_s = np.arange(0, 0.2, 1 / fs_hz)[:, np.newaxis]
    pulse = (times_s == 0) * fs_hz / 250 - rng.uniform(0, 0.12) * np.exp(-times_s / rng.uniform(0.01, 0.05))
    return pulse * np.exp(rng.uniform(-0.5, 1.6, 2)) * rng.choice([-1, 1], 2)


def idle_pacing(count: int, fs_hz: float, rng: np.random.Generator) -> Wave:
    """(sample, lead): a pacemaker that fires on, in one chamber or two, and captures nothing."""
    fired = np.zeros(count)
    fired[np.arange(rng.uniform(0, fs_hz), count, fs_hz * 60 / rng.uniform(50, 110)).astype(int)] = 1
    if rng.random() < 0.3:
        fired += rng.uniform(0.3, 1) * np.roll(fired, -int(rng.uniform(0.12, 0.22) * fs_hz))
    return np.stack([np.convolve(fired, spike)[:count] for spike in pacing_spike(rng, fs_hz).T], axis=1)
