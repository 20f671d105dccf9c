"""Resampling to 250 Hz, and removal of hum and baseline.

One windowed-sinc filter, read at the nearest of many phases (Smith and Gossett, ICASSP 1984), both
resamples and cuts at 40 Hz. Its stop band starts at 49 Hz, so it takes out 50 and 60 Hz hum without
notches, even when a board's clock is a little off. Being symmetric, it has an exact delay to take out.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK, HISTORY_SAMPLES, MAX_LEADS
from dsp.kernel import entry, kernel
from dsp.state import Doubles, Floats, Ints, State
from dsp.vectors import DOT_STEP, dots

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


class Lead(State):
    recent: Annotated[Floats, _INPUT_SAMPLES]
    held: float
    offset: float
    missing_run: int
    filter_memory: Annotated[Doubles, 4]
    # Powers over the last half second: what the filter passed, what it removed, and the hum in that.
    passed_power: float
    removed_power: float
    hum_power: float
    removed_by_frame: Annotated[Floats, HISTORY_SAMPLES // FRAME_SAMPLES]
    # What the display shows: 0.5 to 40 Hz.
    shown: Annotated[Floats, HISTORY_SAMPLES]
    # The trace again through a 1 Hz high-pass: it bends the ST segment, but shrugs off wander.
    steady: Annotated[Floats, HISTORY_SAMPLES]


class Conditioner(State):
    taps: Annotated[Floats, _PHASES + 1, _MAX_TAPS]
    leads: Annotated[Sequence[Lead], MAX_LEADS]
    lead_count: int
    fs_hz: float
    inputs_per_sample: float
    half_taps: int
    tap_count: int
    recent_count: int
    input_count: int
    missing_count: int
    output_count: int
    # Where each sample of the frame in hand lies among the inputs, and which taps it takes.
    input_starts: Annotated[Ints, FRAME_SAMPLES]
    tap_starts: Annotated[Ints, FRAME_SAMPLES]
    fractions: Annotated[Floats, FRAME_SAMPLES]
    # The frame in hand, after the filter, and what the filter took out of it.
    smooth: Annotated[Floats, FRAME_SAMPLES]
    removed: Annotated[Floats, FRAME_SAMPLES]


def start_conditioner(conditioner: Conditioner, fs_hz: float, lead_count: int) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise ValueError(f"the sample rate is {fs_hz:g} Hz but must be from {MIN_FS_HZ} to {MAX_FS_HZ} Hz")
    if not 1 <= lead_count <= MAX_LEADS:
        raise ValueError(f"{lead_count} leads were given but the analysis takes 1 or {MAX_LEADS}")
    half = math.ceil(_HALF_LENGTH_S * fs_hz)
    tap_count = -(-2 * half // DOT_STEP) * DOT_STEP  # whole vectors; the padding lies in the past and is zero
    lag = np.arange(tap_count) - (tap_count - 1 - half) - np.arange(_PHASES + 1)[:, np.newaxis] / _PHASES
    reach = 1 - (lag / half) ** 2
    taps = np.sinc(2 * _CUTOFF_HZ * lag / fs_hz) * np.i0(_KAISER_BETA * np.sqrt(reach.clip(0))) * (reach >= 0)
    conditioner.taps[:, :tap_count] = taps / taps.sum(axis=1, keepdims=True)
    conditioner.tap_count = conditioner.recent_count = tap_count
    conditioner.fs_hz, conditioner.inputs_per_sample = fs_hz, fs_hz / FS_HZ
    conditioner.half_taps = half
    conditioner.lead_count = lead_count
    for lead in conditioner.leads:
        lead.missing_run = _INPUT_SAMPLES  # so that the first sample becomes the zero level


@kernel
def known_s(conditioner: Conditioner) -> float:
    return conditioner.input_count / conditioner.fs_hz


@kernel
def inputs_for_next_frame(conditioner: Conditioner) -> int:
    """The input count at which the next frame can be made."""
    last_position = (conditioner.output_count + FRAME_SAMPLES - 1) * conditioner.inputs_per_sample
    return int(int(last_position + 1e-6) + conditioner.half_taps + 1)


@kernel
def take_input(conditioner: Conditioner, samples: Floats, start: int, stop: int) -> None:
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
        whole = missing_run == 0
        for i in range(np.uint64(stop - start)):
            value = samples[np.uint64(start) + i, np.uint64(index)]
            whole &= is_value(value)
            lead.recent[np.uint64(kept) + i] = value + offset
        if whole:
            lead.held = samples[stop - 1, index] + offset
            continue
        for i in range(stop - start):
            value = samples[np.uint64(start + i), np.uint64(index)]
            if is_value(value):
                if missing_run >= reseat_after:
                    offset = held - value
                held, missing_run = value + offset, 0
            else:
                missing_run += 1
                conditioner.missing_count += 1
            lead.recent[np.uint64(kept + i)] = held
        lead.held, lead.offset, lead.missing_run = held, offset, missing_run
    conditioner.recent_count = kept + stop - start
    conditioner.input_count += stop - start


@kernel
def is_value(sample: float) -> bool:
    """False for NaN, and for numbers so large that their squares would overflow."""
    return abs(sample) < 1e12


@kernel
def make_frame(conditioner: Conditioner) -> None:
    """Write the next frame of each lead's trace and steady signal."""
    _place_frame(conditioner)
    for index in range(conditioner.lead_count):
        _resample(conditioner, conditioner.leads[index].recent)
        _take_out_baseline(conditioner, conditioner.leads[index])
    conditioner.output_count += FRAME_SAMPLES


@kernel
def _place_frame(conditioner: Conditioner) -> None:
    step = conditioner.inputs_per_sample
    first = conditioner.output_count * step
    whole = int(first)
    to_first_tap = conditioner.half_taps + 1 - conditioner.tap_count
    start = np.int32(whole + conditioner.recent_count - conditioner.input_count + to_first_tap)
    for k in range(FRAME_SAMPLES):
        position = first - whole + k * step
        ahead = np.int32(position + 5e-7)  # a shade under what inputs_for_next_frame allows
        fraction = np.float32(position - ahead)
        conditioner.input_starts[k], conditioner.fractions[k] = start + ahead, fraction
        conditioner.tap_starts[k] = np.int32(fraction * np.float32(_PHASES) + np.float32(0.5)) * np.int32(
            _MAX_TAPS
        )


@kernel
def _resample(conditioner: Conditioner, recent: Floats) -> None:
    smooth, starts, tap_count = conditioner.smooth, conditioner.input_starts, conditioner.tap_count
    dots(smooth, conditioner.taps, conditioner.tap_starts, recent, starts, tap_count)
    to_centre = tap_count - 1 - conditioner.half_taps
    for k in range(FRAME_SAMPLES):
        before, after = recent[np.uint64(starts[k] + to_centre)], recent[np.uint64(starts[k] + to_centre + 1)]
        conditioner.removed[k] = before + conditioner.fractions[k] * (after - before) - smooth[k]


@kernel
def _take_out_baseline(conditioner: Conditioner, lead: Lead) -> None:
    memory, removed = lead.filter_memory, conditioner.removed
    z0, z1, z2, z3 = memory[0], memory[1], memory[2], memory[3]
    first = np.uint64(conditioner.output_count & HISTORY_MASK)
    passed_power = 0.0
    for k in range(np.uint64(FRAME_SAMPLES)):
        trace, z0, z1 = _filter_step(np.float64(conditioner.smooth[k]), z0, z1, _TRACE_HIGH_PASS)
        steady, z2, z3 = _filter_step(trace, z2, z3, _STEADY_HIGH_PASS)
        passed_power += steady * steady
        lead.shown[first + k], lead.steady[first + k] = trace, steady
    # A flat line would decay into subnormal numbers, which are slow.
    if abs(z0) + abs(z1) < 1e-15:
        z0 = z1 = 0.0
    if abs(z2) + abs(z3) < 1e-15:
        z2 = z3 = 0.0
    memory[0], memory[1], memory[2], memory[3] = z0, z1, z2, z3
    removed_power = hum_power = np.float32(0)
    for k in range(FRAME_SAMPLES):
        removed_power += removed[k] * removed[k]
    for k in range(2, FRAME_SAMPLES):
        hum_power -= removed[k] * removed[k - 2]  # two samples are about half a mains cycle
    lead.removed_by_frame[first // np.uint64(FRAME_SAMPLES)] = removed_power
    lead.passed_power += _POWER_STEP * (passed_power * (1 / FRAME_SAMPLES) - lead.passed_power) + 1e-30
    lead.removed_power += (
        _POWER_STEP * (float(removed_power) * (1 / FRAME_SAMPLES) - lead.removed_power) + 1e-30
    )
    lead.hum_power += _POWER_STEP * (float(hum_power) * (1 / (FRAME_SAMPLES - 2)) - lead.hum_power) + 1e-30


@kernel
def _filter_step(
    value: float, z0: float, z1: float, terms: tuple[float, float, float]
) -> tuple[float, float, float]:
    scaled = terms[0] * value
    result = scaled + z0
    return result, z1 - 2 * scaled - terms[1] * result, scaled - terms[2] * result


@entry
def condition_all(conditioner: Conditioner, samples: Floats, trace: Floats, steady: Floats) -> int:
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
                    trace[written, index] = conditioner.leads[index].shown[n & HISTORY_MASK]
                    steady[written, index] = conditioner.leads[index].steady[n & HISTORY_MASK]
                written += 1
        taken = stop
    return written
