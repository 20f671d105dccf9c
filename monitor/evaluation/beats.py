"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57, as WFDB's bxb applies them.

Escape beats count as supraventricular. Runs (rxr) and time spent shut down are not scored.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import Any

from monitor.evaluation.records import Label
from monitor.evaluation.spans import Span, covers, percent

MATCH_WINDOW_S = 0.15
LEARNING_S = 300.0
CLASSES = ("N", "S", "V", "F", "Q")
NO_BEAT = "O"
_CLASS_OF = (
    dict.fromkeys("NLRB", "N")
    | dict.fromkeys("AaJSejn", "S")
    | dict.fromkeys("VrE", "V")
    | {"F": "F"}
    | dict.fromkeys("Q/f?", "Q")
)
# For each figure: the classes that it is about, and the reference classes on which such a label is excused.
FIGURES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "qrs": (CLASSES, ()),
    "v": (("V",), ("F", "Q")),
    "s": (("S",), ("Q",)),
}

Confusion = Counter[tuple[str, str]]  # by reference class, then the monitor's


def has_beats(labels: Sequence[Label]) -> bool:
    return any(label.symbol in _CLASS_OF for label in labels)


def compare_beats(
    reference: Sequence[Label], answer: Sequence[Label], *, from_s: float, unscored: Sequence[Span]
) -> Confusion:
    confusion: Confusion = Counter()
    for true_beat, found_beat in _pairs(_beats(reference), _beats(answer)):
        beat = true_beat or found_beat
        if beat and beat.time_s >= from_s and not covers(unscored, beat.time_s):
            confusion[_class_of(true_beat), _class_of(found_beat)] += 1
    return confusion


def beat_figures(confusion: Confusion) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, (classes, excused) in FIGURES.items():
        hits = missed = false = 0
        for (truth, answer), count in confusion.items():
            if truth in classes and answer in classes:
                hits += count
            elif truth in classes:
                missed += count
            elif answer in classes and truth not in excused:
                false += count
        figures[f"{name}_se"] = percent(hits, hits + missed)
        figures[f"{name}_ppv"] = percent(hits, hits + false)
        figures[f"{name}_tp_fn_fp"] = [hits, missed, false]
    return figures


def _beats(labels: Sequence[Label]) -> deque[Label]:
    return deque(label for label in labels if label.symbol in _CLASS_OF)


def _class_of(beat: Label | None) -> str:
    return _CLASS_OF[beat.symbol] if beat else NO_BEAT


def _pairs(reference: deque[Label], answer: deque[Label]) -> Iterator[tuple[Label | None, Label | None]]:
    """Pair beats one to one, in order. A beat that has no partner comes with None."""
    while reference and answer:
        answer_first = answer[0].time_s < reference[0].time_s
        if _belong_together(*((answer, reference) if answer_first else (reference, answer))):
            yield reference.popleft(), answer.popleft()
        elif answer_first:
            yield None, answer.popleft()
        else:
            yield reference.popleft(), None
    yield from ((beat, None) for beat in reference)
    yield from ((None, beat) for beat in answer)


def _belong_together(earlier: deque[Label], later: deque[Label]) -> bool:
    """The two first beats pair, unless the one after the earlier is as close and has no better partner."""
    distance_s = later[0].time_s - earlier[0].time_s
    if distance_s > MATCH_WINDOW_S + 1e-9:
        return False
    if len(earlier) == 1:
        return True
    competitor_s = abs(earlier[1].time_s - later[0].time_s)
    its_other_choice_s = abs(earlier[1].time_s - later[1].time_s) if len(later) > 1 else math.inf
    return min(distance_s, its_other_choice_s) < competitor_s
