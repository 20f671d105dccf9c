"""Resampling to 250 Hz, and removal of hum and baseline.

One windowed-sinc filter, read at the nearest of many phases (Smith and Gossett, ICASSP 1984), both
resamples and cuts at 40 Hz. Its stop band starts at 49 Hz, so it takes out 50 and 60 Hz hum without
notches, even when a board's clock is a little off. Being symmetric, it has an exact delay to take out.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK, HISTORY_SAMPLES, MAX_LEADS
from dsp.kernel import Floats, Record, entry, fields, kernel

MIN_FS_HZ = 100
MAX_FS_HZ = 2000

_HALF_LENGTH_S = 0.1
_CUTOFF_HZ = 41.5
_KAISER_BETA = 4.5
_PHASES = 50
_MAX_TAPS = 416
_INPUT_SAMPLES = 4096
# After a gap this long the level may have moved, and a step would ring like a beat.
_RESEAT_AFTER_S = 0.04
_POWER_STEP = 0.1


def _high_pass(cutoff_hz: float) -> tuple[float, float, float]:
    """Gain and feedback terms of a second-order Butterworth high-pass."""
    k = math.tan(math.pi * cutoff_hz / FS_HZ)
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return gain, 2 * (k * k - 1) * gain, (1 - math.sqrt(2) * k + k * k) * gain


_TRACE_HIGH_PASS = _high_pass(0.5)
_STEADY_HIGH_PASS = _high_pass(1.0)

LEAD = fields(
    recent=(np.float32, _INPUT_SAMPLES),
    held=np.float64,
    offset=np.float64,
    missing_run=np.int64,
    filter_memory=(np.float64, 4),
    # Powers over the last half second: what the filter passed, what it removed, and the hum in that.
    passed_power=np.float64,
    removed_power=np.float64,
    hum_power=np.float64,
    # What the display shows: 0.5 to 40 Hz.
    trace=(np.float32, HISTORY_SAMPLES),
    # The trace again through a 1 Hz high-pass: it bends the ST segment, but shrugs off wander.
    steady=(np.float32, HISTORY_SAMPLES),
)

CONDITIONER = fields(
    leads=(LEAD, MAX_LEADS),
    lead_count=np.int64,
    fs_hz=np.float64,
    taps=(np.float32, _PHASES + 1, _MAX_TAPS),
    tap_count=np.int64,
    recent_count=np.int64,
    input_count=np.int64,
    output_count=np.int64,
)


def start_conditioner(conditioner: Record, fs_hz: float, lead_count: int) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise ValueError(f"the sample rate is {fs_hz:g} Hz but must be from {MIN_FS_HZ} to {MAX_FS_HZ} Hz")
    if not 1 <= lead_count <= MAX_LEADS:
        raise ValueError(f"{lead_count} leads were given but the analysis takes 1 or {MAX_LEADS}")
    half = math.ceil(_HALF_LENGTH_S * fs_hz)
    tap_count = -(-2 * half // 8) * 8  # whole vectors; the padding lies in the past and is zero
    lag = np.arange(tap_count) - (tap_count - 1 - half) - np.arange(_PHASES + 1)[:, np.newaxis] / _PHASES
    reach = 1 - (lag / half) ** 2
    taps = np.sinc(2 * _CUTOFF_HZ * lag / fs_hz) * np.i0(_KAISER_BETA * np.sqrt(reach.clip(0))) * (reach >= 0)
    conditioner["taps"][:, :tap_count] = taps / taps.sum(axis=1, keepdims=True)
    conditioner["tap_count"] = conditioner["recent_count"] = tap_count
    conditioner["fs_hz"] = fs_hz
    conditioner["lead_count"] = lead_count
    conditioner["leads"]["missing_run"] = _INPUT_SAMPLES  # so that the first sample becomes the zero level


@kernel
def inputs_for_next_frame(conditioner: Record) -> int:
    """The input count at which the next frame can be made."""
    last_position = (conditioner.output_count + FRAME_SAMPLES - 1) * conditioner.fs_hz / FS_HZ
    return int(last_position + 1e-6) + math.ceil(_HALF_LENGTH_S * conditioner.fs_hz) + 1


@kernel
def take_input(conditioner: Record, samples: Floats, start: int, stop: int) -> None:
    """Add samples[start:stop], no more than the next frame needs. A missing value holds the last one."""
    kept = conditioner.recent_count
    if kept + stop - start > _INPUT_SAMPLES:
        for index in range(conditioner.lead_count):
            recent = conditioner.leads[index].recent
            for i in range(2 * _MAX_TAPS):
                recent[i] = recent[kept - 2 * _MAX_TAPS + i]
        kept = 2 * _MAX_TAPS
    reseat_after = _RESEAT_AFTER_S * conditioner.fs_hz
    for index in range(conditioner.lead_count):
        lead = conditioner.leads[index]
        held, offset, missing_run = lead.held, lead.offset, lead.missing_run
        for i in range(stop - start):
            value = samples[np.uint64(start + i), np.uint64(index)]
            if is_value(value):
                if missing_run >= reseat_after:
                    offset = held - value
                held, missing_run = value + offset, 0
            else:
                missing_run += 1
            lead.recent[np.uint64(kept + i)] = held
        lead.held, lead.offset, lead.missing_run = held, offset, missing_run
    conditioner.recent_count = kept + stop - start
    conditioner.input_count += stop - start


@kernel
def is_value(sample: float) -> bool:
    """False for NaN, and for numbers so large that their squares would overflow."""
    return abs(sample) < 1e12


@kernel
def make_frame(conditioner: Record) -> None:
    """Write the next frame of each lead's trace and steady signal."""
    tap_count = conditioner.tap_count
    half = math.ceil(_HALF_LENGTH_S * conditioner.fs_hz)
    to_recent = conditioner.recent_count - conditioner.input_count
    for index in range(conditioner.lead_count):
        lead = conditioner.leads[index]
        recent, memory = lead.recent, lead.filter_memory
        z0, z1, z2, z3 = memory[0], memory[1], memory[2], memory[3]
        passed_power = removed_power = hum_power = removed_1 = removed_2 = 0.0
        for n in range(conditioner.output_count, conditioner.output_count + FRAME_SAMPLES):
            position = n * conditioner.fs_hz / FS_HZ
            whole = int(position + 1e-6)
            fraction = position - whole
            phase = np.uint64(fraction * _PHASES + 0.5)
            first = np.uint64(whole + half + 1 + to_recent - tap_count)
            smooth = np.float32(0)
            for k in range(np.uint64(tap_count)):
                smooth += conditioner.taps[phase, k] * recent[first + k]
            before, after = recent[np.uint64(whole + to_recent)], recent[np.uint64(whole + to_recent + 1)]
            removed = before + fraction * (after - before) - smooth
            removed_power += removed * removed
            hum_power -= removed * removed_2  # two samples are about half a mains cycle
            removed_1, removed_2 = removed, removed_1
            trace, z0, z1 = _filter_step(np.float64(smooth), z0, z1, _TRACE_HIGH_PASS)
            steady, z2, z3 = _filter_step(trace, z2, z3, _STEADY_HIGH_PASS)
            passed_power += steady * steady
            lead.trace[n & HISTORY_MASK] = trace
            lead.steady[n & HISTORY_MASK] = steady
        memory[0], memory[1], memory[2], memory[3] = z0, z1, z2, z3
        for k in range(4):
            if abs(memory[k]) < 1e-15:
                memory[k] = 0.0  # a flat line would decay into subnormal numbers, which are slow
        lead.passed_power += _POWER_STEP * (passed_power / FRAME_SAMPLES - lead.passed_power) + 1e-30
        lead.removed_power += _POWER_STEP * (removed_power / FRAME_SAMPLES - lead.removed_power) + 1e-30
        lead.hum_power += _POWER_STEP * (hum_power / (FRAME_SAMPLES - 2) - lead.hum_power) + 1e-30
    conditioner.output_count += FRAME_SAMPLES


@kernel
def _filter_step(
    value: float, z0: float, z1: float, terms: tuple[float, float, float]
) -> tuple[float, float, float]:
    scaled = terms[0] * value
    result = scaled + z0
    return result, z1 - 2 * scaled - terms[1] * result, scaled - terms[2] * result


@entry
def condition_all(conditioner: Record, samples: Floats, trace: Floats, steady: NDArray[np.float32]) -> int:
    """Condition a whole array into (sample, lead) outputs, for training and tests. Returns their length."""
    taken = written = 0
    while taken < len(samples):
        due = inputs_for_next_frame(conditioner) - conditioner.input_count
        stop = min(taken + due, len(samples))
        take_input(conditioner, samples, taken, stop)
        if stop - taken == due:
            make_frame(conditioner)
            for n in range(conditioner.output_count - FRAME_SAMPLES, conditioner.output_count):
                for index in range(conditioner.lead_count):
                    trace[written, index] = conditioner.leads[index].trace[n & HISTORY_MASK]
                    steady[written, index] = conditioner.leads[index].steady[n & HISTORY_MASK]
                written += 1
        taken = stop
    return written
