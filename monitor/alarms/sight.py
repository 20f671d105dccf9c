"""Sight: whether the trace can be read, and what the heart was doing when it last could.

docs/alarms.md shows TRANSITIONS, and a test keeps the two the same.
"""

from enum import Enum


class Sight(Enum):
    SEARCHING = "searching"  # the trace can be read, but no rhythm has been read in it yet
    BEATING = "beating"
    SILENT = "silent"
    FIBRILLATING = "fibrillating"
    OBSCURED = "obscured"
    BLIND = "blind"


class Sign(Enum):
    """What the trace shows now. Where several hold, the first of them counts; signs.py reads them."""

    NO_SIGNAL = "no signal"
    FIBRILLATION = "fibrillation"
    RHYTHM = "rhythm"
    UNCOUNTABLE = "uncountable"
    SILENCE = "silence"
    LASTING_NOISE = "lasting noise"
    NOISE = "noise"
    NOTHING_YET = "nothing yet"


_SEARCH, _BEAT, _SILENT, _VF, _OBSCURED, _BLIND = Sight

# For each state, the state that each sign leads to.
TRANSITIONS: dict[Sight, dict[Sign, Sight]] = {
    state: dict(zip(Sign, row, strict=True))
    for state, row in {
        #           no signal  VF  rhythm  uncountable silence  lasting noise  noise    nothing yet
        _SEARCH:   (_BLIND,   _VF, _BEAT,  _OBSCURED,  _SILENT, _OBSCURED,    _OBSCURED, _SEARCH),
        _BEAT:     (_BLIND,   _VF, _BEAT,  _OBSCURED,  _SILENT, _OBSCURED,    _OBSCURED, _SEARCH),
        _SILENT:   (_BLIND,   _VF, _BEAT,  _OBSCURED,  _SILENT, _OBSCURED,    _SILENT,   _SILENT),
        _VF:       (_BLIND,   _VF, _BEAT,  _OBSCURED,  _SILENT, _OBSCURED,    _OBSCURED, _VF),
        _OBSCURED: (_BLIND,   _VF, _BEAT,  _OBSCURED,  _SILENT, _OBSCURED,    _OBSCURED, _OBSCURED),
        _BLIND:    (_BLIND,   _VF, _BEAT,  _OBSCURED,  _SILENT, _OBSCURED,    _OBSCURED, _SEARCH),
    }.items()
}  # fmt: skip

# The states in which a rhythm is being read, and those in which nothing can be.
READING = frozenset({_BEAT, _SILENT, _VF})
LOST = frozenset({_OBSCURED, _BLIND})
