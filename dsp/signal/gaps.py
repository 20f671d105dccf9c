"""The moments in which no lead had a value: when they were, and how much of the last 10 s they took."""

from typing import Annotated

from dsp.clock import HOP_S
from dsp.findings import Gap
from dsp.kernel import kernel
from dsp.signal.conditioning import is_value
from dsp.state import Bytes, Doubles, Floats, Longs, State

_NONE, _LEAD_OFF, _NO_DATA, _LOST = (int(gap) for gap in Gap)
_SPANS_KEPT = 32
_SHARE_HOPS, _SHARE_STEPS = round(10 / HOP_S), 1000
_BLIND_AFTER_S, _SIGHTED_UNDER_S = 1.0, 0.75


class Share(State):
    """How much of the last 10 s something took. Whole steps, so that the sum never drifts."""

    steps: Annotated[Longs, _SHARE_HOPS]
    total: int
    hop_count: int


class Gaps(State):
    counts: Annotated[Longs, len(Gap)]  # in this hop, by cause
    run: int
    starts_s: Annotated[Doubles, _SPANS_KEPT]
    stops_s: Annotated[Doubles, _SPANS_KEPT]
    span_count: int
    hop_missing_s: float
    lost: Share
    lead_off: Share
    missing: Share  # for any cause but that
    # Grows with missing time and shrinks with good time, so that a lead that is mostly off is blind too.
    excess_s: float
    blind: int  # a Gap


@kernel
def add_to_share(share: Share, part_of_hop: float) -> None:
    place, steps = share.hop_count % _SHARE_HOPS, int(part_of_hop * _SHARE_STEPS + 0.5)
    share.total += steps - share.steps[place]
    share.steps[place] = steps
    share.hop_count += 1


@kernel
def share_of(share: Share) -> float:
    return share.total / (_SHARE_HOPS * _SHARE_STEPS)


@kernel
def watch_gaps(
    gaps: Gaps,
    samples: Floats,
    causes: Bytes,
    start: int,
    stop: int,
    end_s: float,
    fs_hz: float,
    least_s: float,
) -> None:
    """Take samples[start:stop], the last of which ends at end_s. A gap of least_s is kept as a span."""
    for i in range(start, stop):
        if is_value(samples[i, 0]) or is_value(samples[i, samples.shape[1] - 1]):
            gaps.run = 0
            continue
        gaps.counts[min(causes[i], _LOST)] += 1
        gaps.run += 1
        if gaps.run >= least_s * fs_hz:
            # Counted in samples, so that it is the same however they came.
            sample = round(end_s * fs_hz) - (stop - 1 - i)
            note_span(gaps, (sample - gaps.run) / fs_hz, sample / fs_hz)


@kernel
def note_span(gaps: Gaps, start_s: float, stop_s: float) -> None:
    if gaps.span_count == 0 or start_s > last_gap_s(gaps) + 1e-6:
        gaps.starts_s[gaps.span_count % _SPANS_KEPT] = start_s
        gaps.span_count += 1
    gaps.stops_s[(gaps.span_count - 1) % _SPANS_KEPT] = stop_s


@kernel
def last_gap_s(gaps: Gaps) -> float:
    """When the last gap that could hide a beat ended."""
    return float(gaps.stops_s[(gaps.span_count - 1) % _SPANS_KEPT]) if gaps.span_count else -1.0


@kernel
def has_gap(gaps: Gaps, from_s: float, to_s: float) -> bool:
    if last_gap_s(gaps) < from_s:
        return False
    for k in range(min(gaps.span_count, _SPANS_KEPT)):
        if gaps.starts_s[k] <= to_s and gaps.stops_s[k] >= from_s:
            return True
    return False


@kernel
def judge_gaps(gaps: Gaps, hop_inputs: int, railed_part: float) -> None:
    """Once a hop. railed_part of it had values, but only those of a saturated input."""
    counts = gaps.counts
    missing = (counts[_NONE] + counts[_LEAD_OFF] + counts[_NO_DATA] + counts[_LOST]) / hop_inputs
    lead_off = counts[_LEAD_OFF] / hop_inputs
    gaps.hop_missing_s = min(missing + railed_part, 1.0) * HOP_S
    add_to_share(gaps.lost, counts[_LOST] / hop_inputs)
    add_to_share(gaps.lead_off, min(lead_off + railed_part, 1.0))
    add_to_share(gaps.missing, missing - lead_off)
    gaps.excess_s = min(max(gaps.excess_s + HOP_S * (2 * missing - 1), 0.0), _BLIND_AFTER_S)
    if gaps.excess_s >= _BLIND_AFTER_S:
        gaps.blind = _LEAD_OFF if 2 * lead_off > missing else _NO_DATA
    elif gaps.excess_s < _SIGHTED_UNDER_S:
        gaps.blind = _NONE
    for cause in range(len(counts)):
        counts[cause] = 0
