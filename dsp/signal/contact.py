"""Whether there is a patient on the leads at all: gaps, rails and hum."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.clock import HOP_S, MAX_LEADS
from dsp.findings import Gap
from dsp.kernel import kernel
from dsp.signal.conditioning import Conditioner, Lead, is_value
from dsp.state import Bytes, Floats, Longs, State

# What one count is taken to be where the scale is unknown; hobby boards give 2 to 25 µV.
_COUNT_MV = 0.006
_LEAD_OFF_AFTER_S = 0.5
_NO_DATA_AFTER_S = 1.0
_STUCK_AFTER_S = 0.8
_LOSS_MEMORY_S = 5.0
_SMALLEST_HUM_MV = 0.012


class LeadContact(State):
    last: float
    lowest: float
    highest: float
    smallest_step: float
    baseline: float
    baseline_count: int
    same_run: int
    missing_run: int
    railed_count: int
    railed_share: float
    hum_power_with_beats: float
    units_per_mv: float
    stuck: bool
    usable: bool


class Contact(State):
    leads: Annotated[Sequence[LeadContact], MAX_LEADS]
    calibrated: bool
    hop_inputs: int
    gap_counts: Annotated[Longs, len(Gap)]
    # Grows with missing time and shrinks with good time, so that a flickering lead counts too.
    missing_s: float
    hop_missing_s: float
    lost_share: float
    gap_cause: int
    hum_only: bool
    blind: int


_NONE, _LEAD_OFF, _NO_DATA, _LOST = (int(gap) for gap in Gap)


def start_contact(contact: Contact, calibrated: bool) -> None:
    contact.calibrated = calibrated
    for lead in contact.leads:
        lead.lowest, lead.highest, lead.smallest_step = np.inf, -np.inf, 1
        lead.units_per_mv, lead.usable = 1 if calibrated else 1 / _COUNT_MV, True


@kernel
def watch_input(contact: Contact, samples: Floats, gaps: Bytes, start: int, stop: int) -> None:
    lead_count = samples.shape[1]
    for index in range(lead_count):
        lead = contact.leads[index]
        last, lowest, highest, smallest_step = lead.last, lead.lowest, lead.highest, lead.smallest_step
        same_run, missing_run, railed_count = lead.same_run, lead.missing_run, lead.railed_count
        for i in range(start, stop):
            value = np.float64(samples[np.uint64(i), np.uint64(index)])
            if is_value(value):
                step = abs(value - last)
                same_run = (same_run + 1) * (step == 0)
                smallest_step = min(smallest_step, step + (step == 0))
                railed_count += (value == lowest) | (value == highest)
                last, lowest, highest, missing_run = value, min(lowest, value), max(highest, value), 0
            else:
                missing_run += 1
        lead.last, lead.lowest, lead.highest, lead.smallest_step = last, lowest, highest, smallest_step
        lead.same_run, lead.missing_run, lead.railed_count = same_run, missing_run, railed_count
    for i in range(np.uint64(start), np.uint64(stop)):
        if not (is_value(samples[i, 0]) or is_value(samples[i, lead_count - 1])):
            contact.gap_counts[min(gaps[i], _LOST)] += 1
    contact.hop_inputs += stop - start


@kernel
def judge_contact(contact: Contact, conditioner: Conditioner, beat_sizes: Floats, silent_s: float) -> None:
    """Once a hop: decide which leads are usable, and whether the analyzer is blind."""
    any_usable, all_hum = False, True
    for index in range(conditioner.lead_count):
        lead, powers = contact.leads[index], conditioner.leads[index]
        _judge_lead(contact, lead, powers, conditioner.fs_hz, beat_sizes[index])
        any_usable |= lead.usable
        if lead.usable and not lead.stuck:
            all_hum &= _is_new_hum(lead, powers, 0.5 if contact.hum_only else 1.0)
    any_moving = False
    for index in range(conditioner.lead_count):
        any_moving |= contact.leads[index].usable and not contact.leads[index].stuck
    contact.hum_only = any_moving and all_hum and silent_s > 1.4

    _count_gaps(contact)
    if contact.gap_cause != _NONE:
        contact.blind = contact.gap_cause
    elif contact.hum_only or (not any_usable and contact.missing_s == 0):
        contact.blind = _LEAD_OFF
    else:
        contact.blind = _NONE
    contact.hop_inputs = 0


@kernel
def live_leads(contact: Contact, lead_count: int) -> tuple[int, int]:
    """The first lead and the last, where a dead one gives way to the other."""
    first, last = contact.leads[0], contact.leads[lead_count - 1]
    return (
        lead_count - 1 if not first.usable or first.stuck else 0,
        0 if not last.usable or last.stuck else lead_count - 1,
    )


@kernel
def note_beat(contact: Contact, conditioner: Conditioner) -> None:
    for index in range(conditioner.lead_count):
        lead = contact.leads[index]
        lead.hum_power_with_beats += 0.05 * (conditioner.leads[index].hum_power - lead.hum_power_with_beats)


@kernel
def _count_gaps(contact: Contact) -> None:
    counts = contact.gap_counts
    missing = (counts[_NONE] + counts[_LEAD_OFF] + counts[_NO_DATA] + counts[_LOST]) / contact.hop_inputs
    contact.hop_missing_s = missing * HOP_S
    contact.lost_share += (
        HOP_S / _LOSS_MEMORY_S * (counts[_LOST] / contact.hop_inputs - contact.lost_share) + 1e-30
    )
    contact.missing_s = min(max(contact.missing_s + HOP_S * (1.5 * missing - 0.5), 0.0), _NO_DATA_AFTER_S)
    if contact.missing_s == 0:
        contact.gap_cause = _NONE
    elif 2 * counts[_LEAD_OFF] > missing * contact.hop_inputs:
        if contact.missing_s >= _LEAD_OFF_AFTER_S:
            contact.gap_cause = _LEAD_OFF
    elif contact.missing_s >= _NO_DATA_AFTER_S:
        contact.gap_cause = _NO_DATA
    if contact.gap_cause != _NONE:
        contact.missing_s = min(contact.missing_s, _NO_DATA_AFTER_S if missing > 0.5 else _LEAD_OFF_AFTER_S)
    for cause in range(len(counts)):
        counts[cause] = 0


@kernel
def _judge_lead(contact: Contact, lead: LeadContact, powers: Lead, fs_hz: float, beat_size: float) -> None:
    if not contact.calibrated:
        lead.units_per_mv = lead.smallest_step / _COUNT_MV
    lead.railed_share += 0.15 * (lead.railed_count / contact.hop_inputs - lead.railed_share) + 1e-30
    lead.railed_count = 0
    lead.stuck = lead.same_run > _STUCK_AFTER_S * fs_hz
    # A noise-free simulator is flat between its beats, so a short flat stretch counts as baseline too.
    if lead.same_run < (0.3 * fs_hz if lead.baseline_count else 3) and lead.missing_run == 0:
        lead.baseline_count += 1
        lead.baseline += (lead.last - lead.baseline) / min(lead.baseline_count, 20)
    # Clipped VF also lies on the rails, but swings between them slowly.
    swings_between_rails = (
        lead.railed_share > 0.5
        and powers.removed_power > powers.passed_power
        and powers.removed_power > (0.3 * lead.units_per_mv) ** 2
    )
    absent = lead.missing_run > 0.5 * fs_hz
    lead.usable = not (absent or swings_between_rails or (lead.stuck and _is_rail(contact, lead, beat_size)))


@kernel
def _is_rail(contact: Contact, lead: LeadContact, beat_size: float) -> bool:
    """A line that is flat where the baseline was may be asystole. Anywhere else it is a saturated input."""
    if lead.baseline_count:
        return bool(abs(lead.last - lead.baseline) > max(0.7 * beat_size, 0.7 * lead.units_per_mv))
    if contact.calibrated:
        return bool(abs(lead.last) > 1.0)
    count = int(lead.last)
    return bool(count <= 0 or (count >= 1023 and count & (count + 1) == 0))


@kernel
def _is_new_hum(lead: LeadContact, powers: Lead, strictness: float) -> bool:
    """Hum that was there beside the beats does not explain why they stopped: that is asystole."""
    least = max(
        3 * powers.passed_power, 6 * lead.hum_power_with_beats, (_SMALLEST_HUM_MV * lead.units_per_mv) ** 2
    )
    return bool(powers.hum_power > strictness**3 * least)
