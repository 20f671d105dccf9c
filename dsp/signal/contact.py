"""Whether there is a patient on the leads at all: gaps and rails."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dsp.clock import HOP_S, MAX_LEADS
from dsp.findings import Gap
from dsp.kernel import kernel
from dsp.signal.conditioning import Conditioner, Lead, is_value, known_s
from dsp.signal.gaps import Gaps, judge_gaps, note_span, watch_gaps
from dsp.signal.repeats import Repeats, is_repeating, watch_repeats
from dsp.state import Bytes, Floats, State

# What one count is taken to be where the scale is unknown; hobby boards give 2 to 25 µV.
_COUNT_MV = 0.006
_STUCK_AFTER_S = 0.8
_SMALLEST_HUM_MV = 0.012
# A gap this long can hide a QRS. In hum of this RMS a shorter one matters too, as its edges can make one.
_HIDING_S, _LOUD_HUM_MV = 0.03, 0.07
# No heart moves this far in one sample, and then stays at the end of the range.
_LEAP_MV, _PINNED_AFTER_S = 0.9, 0.025
# A rail is at least this far from the baseline, in beats or in mV, and its own noise is within this.
_RAIL_DISTANCE, _RAIL_NOISE_OF_BEAT, _RAIL_NOISE_MV = 0.7, 0.06, 0.04
_JUMP_FADE = 0.8  # each hop
# A beat is believed this long after it came.
_BEAT_KNOWN_S = 0.8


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
    last_step: float
    level: float  # the baseline, in the input's own terms
    pinned_count: int
    hop_lowest: float
    hop_highest: float
    jump: float  # the largest swing of a hop, in the second before the trace came to rest
    rest_level: float
    rest_s: float
    units_per_mv: float
    stuck: bool
    usable: bool


class Contact(State):
    leads: Annotated[Sequence[LeadContact], MAX_LEADS]
    calibrated: bool
    hop_inputs: int
    gaps: Gaps
    repeats: Repeats
    repeating: bool
    blind: int


_NONE, _LEAD_OFF = int(Gap.NONE), int(Gap.LEAD_OFF)


def start_contact(contact: Contact, calibrated: bool) -> None:
    contact.calibrated = calibrated
    for lead in contact.leads:
        lead.lowest, lead.highest, lead.smallest_step = np.inf, -np.inf, 1
        lead.hop_lowest, lead.hop_highest = np.inf, -np.inf
        lead.units_per_mv, lead.usable = 1 if calibrated else 1 / _COUNT_MV, True


@kernel
def watch_input(
    contact: Contact,
    conditioner: Conditioner,
    samples: Floats,
    causes: Bytes,
    span: tuple[int, int],
    is_plain: bool,
) -> None:
    """Once the conditioner has taken this span of the samples, as plain input or not."""
    (start, stop), whole = span, True
    for index in range(conditioner.lead_count):
        lead, given = contact.leads[index], conditioner.leads[index]
        if not (is_plain and contact.calibrated and _watch_plain_lead(lead, given, samples, index, span)):
            whole &= _watch_lead(lead, samples, index, start, stop, _PINNED_AFTER_S * conditioner.fs_hz)
    if whole:
        contact.gaps.run = 0
    else:
        least_s = 0.0 if _is_humming(contact, conditioner) else _HIDING_S
        watch_gaps(
            contact.gaps, samples, causes, start, stop, known_s(conditioner), conditioner.fs_hz, least_s
        )
    watch_repeats(contact.repeats, samples, start, stop)
    contact.hop_inputs += stop - start


@kernel
def _is_humming(contact: Contact, conditioner: Conditioner) -> bool:
    for index in range(conditioner.lead_count):
        if conditioner.leads[index].removed_power > (_LOUD_HUM_MV * contact.leads[index].units_per_mv) ** 2:
            return True
    return False


@kernel
def _watch_plain_lead(
    lead: LeadContact, given: Lead, samples: Floats, index: int, span: tuple[int, int]
) -> bool:
    """Does what _watch_lead would, if the samples are not flat and reach no extreme. False if they do."""
    if not lead.lowest < given.lowest < given.highest < lead.highest:
        return False
    last, run = samples[span[1] - 1, index], 0
    while samples[span[1] - 2 - run, index] == last:
        run += 1
    lead.last, lead.last_step = last, abs(np.float64(last) - samples[span[1] - 2 - run, index])
    lead.same_run, lead.missing_run = run, 0
    lead.hop_lowest, lead.hop_highest = (
        min(lead.hop_lowest, given.lowest),
        max(lead.hop_highest, given.highest),
    )
    return True


@kernel
def _watch_lead(
    lead: LeadContact, samples: Floats, index: int, start: int, stop: int, pinned_after: float
) -> bool:
    """True if every sample had a value."""
    last, lowest, highest, smallest_step = lead.last, lead.lowest, lead.highest, lead.smallest_step
    same_run, missing_run, last_step, whole = lead.same_run, lead.missing_run, lead.last_step, True
    hop_lowest, hop_highest = lead.hop_lowest, lead.hop_highest
    for i in range(start, stop):
        value = np.float64(samples[np.uint64(i), np.uint64(index)])
        if not is_value(value):
            missing_run, whole = missing_run + 1, False
            continue
        step = abs(value - last)
        same_run, last_step = (same_run + 1) * (step == 0), step + last_step * (step == 0)
        smallest_step = min(smallest_step, step + (step == 0))
        if value <= lowest or value >= highest:
            lead.railed_count += (value == lowest) | (value == highest)
            leapt = last_step > _LEAP_MV * lead.units_per_mv and abs(value - lead.level) > last_step / 2
            lead.pinned_count += same_run > pinned_after and leapt and lowest < highest
            lowest, highest = min(lowest, value), max(highest, value)
        last, missing_run = value, 0
        hop_lowest, hop_highest = min(hop_lowest, value), max(hop_highest, value)
    lead.hop_lowest, lead.hop_highest = hop_lowest, hop_highest
    lead.last, lead.lowest, lead.highest, lead.smallest_step = last, lowest, highest, smallest_step
    lead.same_run, lead.missing_run, lead.last_step = same_run, missing_run, last_step
    return whole


@kernel
def judge_contact(contact: Contact, conditioner: Conditioner, beat_sizes: Floats, beatless_s: float) -> None:
    """Once a hop: decide which leads are usable, and whether the analyzer is blind."""
    any_usable = any_present = False
    railed_part = 1.0
    for index in range(conditioner.lead_count):
        lead = contact.leads[index]
        if beatless_s < _BEAT_KNOWN_S and lead.baseline_count:  # wherever a heart beats is the baseline
            lead.baseline = lead.level
        _judge_lead(contact, lead, conditioner.leads[index], conditioner.fs_hz, beat_sizes[index])
        any_usable, any_present = any_usable or lead.usable, any_present or lead.missing_run == 0
        if lead.usable:
            railed_part = min(railed_part, lead.pinned_count / contact.hop_inputs)
        lead.pinned_count, lead.level = 0, conditioner.leads[index].baseline - conditioner.leads[index].offset
    if not any_present:
        railed_part = 0.0
    if railed_part:
        note_span(contact.gaps, known_s(conditioner) - HOP_S - _PINNED_AFTER_S, known_s(conditioner))
    judge_gaps(contact.gaps, contact.hop_inputs, railed_part)
    contact.blind = contact.gaps.blind or (_LEAD_OFF if any_present and not any_usable else _NONE)
    contact.repeating = is_repeating(contact.repeats, conditioner.fs_hz) and not contact.blind
    contact.hop_inputs = 0


@kernel
def is_only_hum(contact: Contact, conditioner: Conditioner) -> bool:
    for index in range(conditioner.lead_count):
        powers, least = conditioner.leads[index], _SMALLEST_HUM_MV * contact.leads[index].units_per_mv
        if powers.removed_power < max(3 * powers.passed_power, least**2):
            return False
    return True


@kernel
def live_leads(contact: Contact, lead_count: int) -> tuple[int, int]:
    """The first lead and the last, where a dead one gives way to the other."""
    first, last = contact.leads[0], contact.leads[lead_count - 1]
    return (
        lead_count - 1 if not first.usable or first.stuck else 0,
        0 if not last.usable or last.stuck else lead_count - 1,
    )


@kernel
def _judge_lead(contact: Contact, lead: LeadContact, powers: Lead, fs_hz: float, beat_size: float) -> None:
    if not contact.calibrated:
        lead.units_per_mv = lead.smallest_step / _COUNT_MV
    lead.railed_share += 0.15 * (lead.railed_count / contact.hop_inputs - lead.railed_share) + 1e-30
    lead.railed_count = 0
    lead.stuck = lead.same_run > _STUCK_AFTER_S * fs_hz
    jumped = _follow_rest(lead, beat_size) and _is_rail(contact, lead, beat_size)
    # A noise-free simulator is flat between its beats, so a short flat stretch counts as baseline too.
    if lead.same_run < (0.3 * fs_hz if lead.baseline_count else 3) and lead.missing_run == 0 and not jumped:
        lead.baseline_count += 1
        lead.baseline += (lead.last - lead.baseline) / min(lead.baseline_count, 20)
    # Clipped VF also lies on the rails, but swings between them slowly.
    swings_between_rails = (
        lead.railed_share > 0.5
        and powers.removed_power > powers.passed_power
        and powers.removed_power > (0.3 * lead.units_per_mv) ** 2
    )
    absent = lead.missing_run > 0.5 * fs_hz
    on_rail = (jumped and lead.rest_s > _STUCK_AFTER_S) or (lead.stuck and _is_rail(contact, lead, beat_size))
    lead.usable = not (absent or swings_between_rails or on_rail)


@kernel
def _follow_rest(lead: LeadContact, beat_size: float) -> bool:
    """Whether the trace has jumped to one level and is resting there, as on an amplifier's own rail."""
    lowest, highest = lead.hop_lowest, lead.hop_highest
    lead.hop_lowest = lead.hop_highest = lead.last
    if lowest > highest:
        return False
    noise = max(_RAIL_NOISE_OF_BEAT * beat_size, _RAIL_NOISE_MV * lead.units_per_mv)
    if lead.rest_level - noise <= lowest and highest <= lead.rest_level + noise:
        lead.rest_s += HOP_S
    else:
        lead.jump = max(highest - lowest, _JUMP_FADE * lead.jump + 1e-30)
        lead.rest_level, lead.rest_s = 0.5 * (lowest + highest), 0.0
    return lead.rest_s > 0 and lead.jump > 0.4 * abs(lead.last - lead.baseline)


@kernel
def _is_rail(contact: Contact, lead: LeadContact, beat_size: float) -> bool:
    """A line that is flat where the baseline was may be asystole. Anywhere else it is a saturated input."""
    if lead.baseline_count:
        return bool(abs(lead.last - lead.baseline) > _RAIL_DISTANCE * max(beat_size, lead.units_per_mv))
    if contact.calibrated:
        return bool(abs(lead.last) > 1.0)
    count = int(lead.last)
    return bool(count <= 0 or (count >= 1023 and count & (count + 1) == 0))
