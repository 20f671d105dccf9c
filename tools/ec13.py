"""The disclosures of ANSI/AAMI EC13, measured on generated signals: python -m tools.ec13

The shapes and ranges are those that makers' manuals quote. This is no test of compliance.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

import ecgmon

FS_HZ = 1000
_SETTLED_S, _DURATION_S = 20, 30
_STEP_AT_S = 15.5
Signal = NDArray[np.float64]


def beats_at(bpm: float, from_s: float = 0.5, to_s: float = _DURATION_S) -> Signal:
    return np.arange(from_s, to_s, 60 / bpm)


def heart_signal(beats_s: Signal, qrs_mv: float = 1, qrs_ms: float = 100, t_mv: float = 0) -> Signal:
    """Triangles, each with a half sine of 180 ms for a T wave, and a QT of 350 ms."""
    times_s = np.arange(_DURATION_S * FS_HZ) / FS_HZ
    signal = np.random.default_rng(0).normal(0, 0.002, len(times_s))
    for at_s in beats_s:
        near = slice(max(int((at_s - 0.1) * FS_HZ), 0), int((at_s + 0.4) * FS_HZ))
        from_peak_s = times_s[near] - at_s
        signal[near] += qrs_mv * (1 - abs(from_peak_s) * 2000 / qrs_ms).clip(0)
        signal[near] += t_mv * np.sin(np.pi * ((from_peak_s + qrs_ms / 2000 - 0.17) / 0.18).clip(0, 1))
    return signal


def pacing_pulses(pulses_s: Signal, height_mv: float, width_ms: float) -> Signal:
    """Each keeps its area, as it does behind a converter's anti-aliasing filter."""
    signal = np.zeros(_DURATION_S * FS_HZ)
    count = max(round(width_ms * FS_HZ / 1000), 1)
    for at_s in pulses_s:
        signal[round(at_s * FS_HZ) :][:count] = height_mv * width_ms * FS_HZ / 1000 / count
    return signal


def rates(signal: Signal) -> list[tuple[float, int | None]]:
    events = ecgmon.Stream(fs=FS_HZ, unit="mV").push(signal)
    return [(event["t"], event["hr_bpm"]) for event in events if event["type"] == "vitals"]


def reads(signal: Signal, bpm: float | None) -> bool:
    """Whether every settled second is within 1 a minute or 1% of bpm; None is no rate at all."""
    settled = [rate for t_s, rate in rates(signal) if t_s >= _SETTLED_S]
    if bpm is None:
        return set(settled) == {None}
    return all(rate is not None and abs(rate - bpm) <= max(1, bpm / 100) for rate in settled)


def step_response_s(to_bpm: float) -> float:
    """From 80 a minute, until the rate stays within 10% or 5 a minute of the new one."""
    signal = heart_signal(np.r_[beats_at(80, 0.5, _STEP_AT_S), beats_at(to_bpm, _STEP_AT_S)])
    off_s = [t_s for t_s, rate in rates(signal) if rate is None or abs(rate - to_bpm) > max(5, to_bpm / 10)]
    return off_s[-1] + 1 - _STEP_AT_S


def failing_rates() -> list[float]:
    return [
        bpm
        for bpm in (16, 20, 30, 60, 80, 120, 160, 200, *range(250, 301, 5))
        if not reads(heart_signal(beats_at(bpm), qrs_ms=70), bpm)
    ]


def failing_complexes() -> list[tuple[float, float, float]]:
    return [
        (mv, ms, bpm)
        for mv in (0.5, -0.5, 2, 5)
        for ms in (40, 70, 100, 120)
        for bpm in (30, 80, 200)
        if not reads(heart_signal(beats_at(bpm), mv, ms), bpm)
    ]


def counted_non_beats() -> list[tuple[float, float]]:
    cases = (0.15, 70), (0.15, 120), (1, 10)
    return [(mv, ms) for mv, ms in cases if not reads(heart_signal(beats_at(80), mv, ms), None)]


def _last_passing(values: Iterable[float], passes: Iterable[bool]) -> float:
    last = 0.0
    for value, passed in zip(values, passes, strict=True):
        if not passed:
            break
        last = value
    return last


def smallest_qrs_mv() -> float:
    heights_mv = (0.5, 0.4, 0.3, 0.25, 0.2)
    return _last_passing(heights_mv, (reads(heart_signal(beats_at(80), mv), 80) for mv in heights_mv))


def tallest_t_mv() -> float:
    heights_mv = (0.4, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0)
    return _last_passing(heights_mv, (reads(heart_signal(beats_at(80), t_mv=mv), 80) for mv in heights_mv))


def failing_pacing(captures: bool) -> list[tuple[float, float]]:
    """Pulses 40 ms before each QRS must leave the rate right, and pulses alone must give none."""
    beats_s = beats_at(60)
    heart = heart_signal(beats_s if captures else beats_s[:0])
    return [
        (mv, ms)
        for mv in (2, -2, 20, -20, 200, 700, -700)
        for ms in (0.1, 0.5, 2)
        if not reads(heart + pacing_pulses(beats_s - 0.09, mv, ms), 60 if captures else None)
    ]


def main() -> None:
    for name, result in {
        "Rates misread": failing_rates(),
        "QRS misread (mV, ms, a minute)": failing_complexes(),
        "Counted, but no QRS (mV, ms)": counted_non_beats(),
        "Smallest QRS counted, mV": smallest_qrs_mv(),
        "Tallest T wave rejected, mV": tallest_t_mv(),
        "Step from 80 to 120, s": step_response_s(120),
        "Step from 80 to 40, s": step_response_s(40),
        "Pacing pulses that spoil the rate (mV, ms)": failing_pacing(captures=True),
        "Pacing pulses counted alone (mV, ms)": failing_pacing(captures=False),
    }.items():
        print(f"{name}: {result or 'none'}")


if __name__ == "__main__":
    main()
