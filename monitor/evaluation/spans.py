"""Stretches of signal time, and the little algebra that episode scores need."""

from collections.abc import Iterable
from typing import NamedTuple


class Span(NamedTuple):
    start_s: float
    stop_s: float


def spans_while_on(switches: Iterable[tuple[float, bool]], end_s: float) -> list[Span]:
    """The stretches during which a switch was on. One that is never switched off lasts to the end."""
    spans: list[Span] = []
    was_on = False
    for time_s, on in switches:
        if on != was_on:
            spans.append(Span(time_s, end_s) if on else Span(spans.pop().start_s, time_s))
        was_on = on
    return spans


def merged(spans: Iterable[Span], bridge_s: float = 0.0) -> list[Span]:
    """In order, and with those that are at most `bridge_s` apart made one."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and span.start_s - result[-1].stop_s <= bridge_s:
            earlier = result.pop()
            span = Span(earlier.start_s, max(earlier.stop_s, span.stop_s))
        result.append(span)
    return result


def widened(spans: Iterable[Span], before_s: float, after_s: float) -> list[Span]:
    return [Span(span.start_s - before_s, span.stop_s + after_s) for span in spans]


def covers(spans: Iterable[Span], time_s: float) -> bool:
    return any(span.start_s <= time_s <= span.stop_s for span in spans)


def shared_s(span: Span, others: Iterable[Span]) -> float:
    """How much of a span the others cover. They must not overlap one another."""
    lengths_s = (min(span.stop_s, other.stop_s) - max(span.start_s, other.start_s) for other in others)
    return sum(length_s for length_s in lengths_s if length_s > 0)


def percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 2) if whole else None
