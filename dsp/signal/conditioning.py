"""Resampling to 250 Hz, and removal of hum and baseline.

One windowed-sinc filter, read at the nearest of many phases (Smith and Gossett, ICASSP 1984), both
resamples and cuts at 40 Hz. Its stop band starts at 49 Hz, so it takes out 50 and 60 Hz hum without
notches, even when a board's clock is a little off. Being symmetric, it has an exact delay to take out.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.clock import FRAME_SAMPLES, FS_HZ, HISTORY_MASK, HISTORY_SAMPLES, HOP_SAMPLES, MAX_LEADS
from dsp.kernel import entry, kernel
from dsp.state import Doubles, Floats, Ints, State
from dsp.vectors import DOT_STEP, LAGS, dots, extent

MIN_FS_HZ = 100
MAX_FS_HZ = 20_000

_HALF_LENGTH_S = 0.1
_CUTOFF_HZ = 41.5
_KAISER_BETA = 4.5
# A fast input has more taps, and needs fewer phases.
_MOST_PHASES, _TAP_ROOM = 50, 51 * 416
_LEAST_INPUT_ROOM, _INPUT_ROOM = 4096, 12_288
# A short gap holds the last value. In a longer one it sinks to the baseline, lest half a QRS leave a step.
_HOLD_S, _SINK_S = 0.02, 0.03
# After such a gap the level may have moved, and a step would ring like a beat. A step no larger than the
# trace's own swings is taken for the trace, unless the gap was long.
_STEP_IN_SWINGS, _RESEAT_AFTER_S = 1.3, 1.0
_SWING_FADE = 0.99
# A pacemaker's pulse lasts at most 2 ms, and one that leaps this far would ring through the filters.
_PULSE_MV, _PULSE_S = 4.0, 0.003
# Hum leaps too, by up to 2.8 times its RMS, and must reach the filter whole to be taken out.
_HUM_STEP_IN_RMS = 4.0
_POWER_STEP = 0.1


def _high_pass(cutoff_hz: float) -> tuple[float, float, float]:
    """Gain and feedback terms of a second-order Butterworth high-pass."""
    k = math.tan(math.pi * cutoff_hz / FS_HZ)
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return gain, 2 * (k * k - 1) * gain, (1 - math.sqrt(2) * k + k * k) * gain


_TRACE_HIGH_PASS = _high_pass(0.5)
_STEADY_HIGH_PASS = _high_pass(1.0)


class Lead(State):
    recent: Annotated[Floats, _INPUT_ROOM]
    held: float
    offset: float
    lowest: float  # of the last plain input
    highest: float
    missing_run: int
    pulse_run: int
    baseline: float
    swing: float
    filter_memory: Annotated[Doubles, 4]
    # Powers over the last half second: what the filter passed, and what it removed.
    passed_power: float
    removed_power: float
    removed_by_frame: Annotated[Floats, HISTORY_SAMPLES // FRAME_SAMPLES]
    # Up to 40 Hz, with the baseline: a high-pass would bend the ST segment.
    unbent: Annotated[Floats, HISTORY_SAMPLES]
    # What the display shows: 0.5 to 40 Hz.
    shown: Annotated[Floats, HISTORY_SAMPLES]
    # The trace again through a 1 Hz high-pass: it bends the ST segment, but shrugs off wander.
    steady: Annotated[Floats, HISTORY_SAMPLES]


class Conditioner(State):
    taps: Annotated[Floats, _TAP_ROOM]
    leads: Annotated[Sequence[Lead], MAX_LEADS]
    lead_count: int
    fs_hz: float
    inputs_per_sample: float
    half_taps: int
    tap_count: int
    pulse_step: float
    phase_count: int
    kept_inputs: int
    input_room: int
    recent_count: int
    input_count: int
    missing_count: int
    output_count: int
    # For each sample of the hop in hand: which taps it takes, and how many inputs it lies after `hop_input`.
    starts: Annotated[Ints, 2, HOP_SAMPLES]
    fractions: Annotated[Floats, HOP_SAMPLES]
    hop_input: int
    # The frame in hand, after the filter, and what the filter took out of it.
    smooth: Annotated[Floats, FRAME_SAMPLES]
    removed: Annotated[Floats, FRAME_SAMPLES]


def start_conditioner(
    conditioner: Conditioner, fs_hz: float, lead_count: int, calibrated: bool = True
) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise ValueError(f"the sample rate is {fs_hz:g} Hz but must be from {MIN_FS_HZ} to {MAX_FS_HZ} Hz")
    if not 1 <= lead_count <= MAX_LEADS:
        raise ValueError(f"{lead_count} leads were given but the analysis takes 1 or {MAX_LEADS}")
    half = math.ceil(_HALF_LENGTH_S * fs_hz)
    tap_count = -(-2 * half // DOT_STEP) * DOT_STEP  # whole vectors; the padding lies in the past and is zero
    phases = min(_MOST_PHASES, _TAP_ROOM // tap_count - 1)
    lag = np.arange(tap_count) - (tap_count - 1 - half) - np.arange(phases + 1)[:, np.newaxis] / phases
    reach = 1 - (lag / half) ** 2
    taps = np.sinc(2 * _CUTOFF_HZ * lag / fs_hz) * np.i0(_KAISER_BETA * np.sqrt(reach.clip(0))) * (reach >= 0)
    conditioner.taps[: taps.size] = (taps / taps.sum(axis=1, keepdims=True)).ravel()
    conditioner.pulse_step = _PULSE_MV if calibrated else np.inf
    conditioner.phase_count = phases
    conditioner.kept_inputs = tap_count + math.ceil((FRAME_SAMPLES + 2) * fs_hz / FS_HZ)
    conditioner.input_room = max(_LEAST_INPUT_ROOM, 2 * conditioner.kept_inputs)
    conditioner.tap_count = conditioner.recent_count = tap_count
    conditioner.fs_hz, conditioner.inputs_per_sample = fs_hz, fs_hz / FS_HZ
    conditioner.half_taps = half
    conditioner.lead_count = lead_count
    for lead in conditioner.leads:
        lead.missing_run = 2 * MAX_FS_HZ  # so that the first sample becomes the zero level


@kernel
def known_s(conditioner: Conditioner) -> float:
    return conditioner.input_count / conditioner.fs_hz


@kernel
def inputs_for_next_frame(conditioner: Conditioner) -> int:
    """The input count at which the next frame can be made."""
    outputs = conditioner.output_count + FRAME_SAMPLES
    return inputs_for_output(outputs, conditioner.inputs_per_sample, conditioner.half_taps)


@kernel
def inputs_for_next_hop(conditioner: Conditioner) -> int:
    outputs = (conditioner.output_count // HOP_SAMPLES + 1) * HOP_SAMPLES
    return inputs_for_output(outputs, conditioner.inputs_per_sample, conditioner.half_taps)


@kernel
def inputs_for_output(output_count: int, inputs_per_sample: float, half_taps: int) -> int:
    return int((output_count - 1) * inputs_per_sample + 1e-6) + half_taps + 1


@kernel
def take_plain_input(conditioner: Conditioner, samples: Floats, start: int, stop: int) -> bool:
    """Add samples[start:stop], up to a hop of them, if there is no gap or pulse among them.

    That is faster than a frame at a time, and comes to the same.
    """
    lead_count = conditioner.lead_count
    if (stop - start) * lead_count <= LAGS:
        return False
    for index in range(lead_count):
        lead = conditioner.leads[index]
        lead.lowest, lead.highest = extent(samples, start * lead_count + index, stop * lead_count, lead_count)
        level = lead.held - lead.offset
        swing = max(lead.highest, level) - min(lead.lowest, level)
        is_whole = is_value(lead.lowest) and is_value(lead.highest) and lead.missing_run + lead.pulse_run == 0
        if not (is_whole and swing < 0.98 * conditioner.pulse_step):
            return False
    kept = np.uint64(_make_room(conditioner, stop - start))
    for index in range(lead_count):
        lead = conditioner.leads[index]
        recent, offset = lead.recent, lead.offset
        for i in range(np.uint64(stop - start)):
            recent[kept + i] = samples[np.uint64(start) + i, np.uint64(index)] + offset
        lead.held = samples[stop - 1, index] + offset
    return True


@kernel
def _make_room(conditioner: Conditioner, count: int) -> int:
    """Returns where so many more inputs go."""
    kept = conditioner.recent_count
    if kept + count > conditioner.input_room:
        for index in range(conditioner.lead_count):
            recent = conditioner.leads[index].recent
            for i in range(conditioner.kept_inputs):
                recent[i] = recent[kept - conditioner.kept_inputs + i]
        kept = conditioner.kept_inputs
    conditioner.recent_count = kept + count
    conditioner.input_count += count
    return kept


@kernel
def take_input(conditioner: Conditioner, samples: Floats, start: int, stop: int) -> None:
    """Add samples[start:stop], no more than the next frame needs."""
    kept = _make_room(conditioner, stop - start)
    for index in range(conditioner.lead_count):
        lead = conditioner.leads[index]
        offset, whole = lead.offset, lead.missing_run == 0 and lead.pulse_run == 0
        pulse_step = max(conditioner.pulse_step, _HUM_STEP_IN_RMS * math.sqrt(lead.removed_power))
        level, reach = np.float32(lead.held - offset), np.float32(0.49 * pulse_step)
        for i in range(np.uint64(stop - start)):
            value = samples[np.uint64(start) + i, np.uint64(index)]
            whole &= is_value(value) & (abs(value - level) < reach)
            lead.recent[np.uint64(kept) + i] = value + offset
        if whole:
            lead.held = samples[stop - 1, index] + offset
            continue
        for i in range(stop - start):
            _bridge(lead, samples[start + i, index], conditioner.fs_hz, pulse_step)
            lead.recent[kept + i] = lead.held
            conditioner.missing_count += lead.missing_run > 0


@kernel
def _bridge(lead: Lead, value: float, fs_hz: float, pulse_step: float) -> None:
    missing_s = lead.missing_run / fs_hz
    if not is_value(value):
        lead.missing_run += 1
        if missing_s >= _HOLD_S:
            lead.held += (lead.baseline - lead.held) / (_SINK_S * fs_hz)
        return
    step = abs(value + lead.offset - lead.held)
    if step > pulse_step and lead.missing_run == 0 and lead.pulse_run < _PULSE_S * fs_hz:
        lead.pulse_run += 1
        return
    lead.pulse_run, moved = 0, step > _STEP_IN_SWINGS * lead.swing
    if missing_s >= _RESEAT_AFTER_S or (missing_s >= 2 * _HOLD_S and moved):
        lead.offset = lead.held - value
    lead.held, lead.missing_run = value + lead.offset, 0


@kernel
def is_value(sample: float) -> bool:
    """False for NaN, and for numbers so large that their squares would overflow."""
    return abs(sample) < 1e12


@kernel
def make_frame(conditioner: Conditioner) -> None:
    """Write the next frame of each lead's trace and steady signal."""
    if conditioner.output_count % HOP_SAMPLES == 0:
        _place_hop(conditioner)
    for index in range(conditioner.lead_count):
        _resample(conditioner, conditioner.leads[index].recent)
        _take_out_baseline(conditioner, conditioner.leads[index])
    conditioner.output_count += FRAME_SAMPLES


@kernel
def _place_hop(conditioner: Conditioner) -> None:
    step = conditioner.inputs_per_sample
    first = conditioner.output_count * step
    conditioner.hop_input = whole = int(first)
    phase_count, tap_count = np.float32(conditioner.phase_count), np.int32(conditioner.tap_count)
    for k in range(HOP_SAMPLES):
        position = first - whole + np.int32(k) * step
        ahead = np.int32(position + 5e-7)  # a shade under what inputs_for_next_frame allows
        conditioner.fractions[k] = fraction = np.float32(position - ahead)
        conditioner.starts[0, k] = np.int32(fraction * phase_count + np.float32(0.5)) * tap_count
        conditioner.starts[1, k] = ahead


@kernel
def _resample(conditioner: Conditioner, recent: Floats) -> None:
    smooth, starts, tap_count = conditioner.smooth, conditioner.starts, conditioner.tap_count
    first = np.uint64(conditioner.output_count % HOP_SAMPLES)
    centre = conditioner.hop_input + conditioner.recent_count - conditioner.input_count
    dots(
        smooth,
        conditioner.taps,
        recent,
        starts,
        first,
        centre + conditioner.half_taps + 1 - tap_count,
        tap_count,
    )
    for k in range(np.uint64(FRAME_SAMPLES)):
        place = centre + starts[1, first + k]
        before, after = recent[np.uint64(place)], recent[np.uint64(place + 1)]
        conditioner.removed[k] = before + conditioner.fractions[first + k] * (after - before) - smooth[k]


@kernel
def _take_out_baseline(conditioner: Conditioner, lead: Lead) -> None:
    memory, removed = lead.filter_memory, conditioner.removed
    z0, z1, z2, z3 = memory[0], memory[1], memory[2], memory[3]
    first = np.uint64(conditioner.output_count & HISTORY_MASK)
    passed_power = trace = 0.0
    for k in range(np.uint64(FRAME_SAMPLES)):
        trace, z0, z1 = _filter_step(np.float64(conditioner.smooth[k]), z0, z1, _TRACE_HIGH_PASS)
        steady, z2, z3 = _filter_step(trace, z2, z3, _STEADY_HIGH_PASS)
        passed_power += steady * steady
        lead.shown[first + k], lead.steady[first + k] = trace, steady
    # Once a frame is often enough. The swing includes any hum.
    swing = abs(trace) + abs(removed[0]) + abs(removed[1])
    lead.baseline, lead.swing = (
        conditioner.smooth[FRAME_SAMPLES - 1] - trace,
        max(swing, _SWING_FADE * lead.swing + 1e-30),
    )
    # A flat line would decay into subnormal numbers, which are slow.
    if abs(z0) + abs(z1) < 1e-15:
        z0 = z1 = 0.0
    if abs(z2) + abs(z3) < 1e-15:
        z2 = z3 = 0.0
    memory[0], memory[1], memory[2], memory[3] = z0, z1, z2, z3
    removed_power = np.float32(0)
    for k in range(FRAME_SAMPLES):
        removed_power += removed[k] * removed[k]
    for k in range(np.uint64(FRAME_SAMPLES)):
        lead.unbent[first + k] = conditioner.smooth[k]
    lead.removed_by_frame[first // np.uint64(FRAME_SAMPLES)] = removed_power
    lead.passed_power += _POWER_STEP * (passed_power * (1 / FRAME_SAMPLES) - lead.passed_power) + 1e-30
    lead.removed_power += (
        _POWER_STEP * (float(removed_power) * (1 / FRAME_SAMPLES) - lead.removed_power) + 1e-30
    )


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
