"""A record's reference annotations, for showing beside our own labels."""

import threading
from bisect import bisect_left

import replay
from drivers.source import SourceError
from monitor.display.trace_store import Beat

# Marks of rhythm, noise and comments, which stand for no beat.
_NOT_BEATS = frozenset('+~|"x^@=sTtpu*D()')


class ReferenceLabels:
    """Loads in the background, since a day's annotations would hold up the trace."""

    def __init__(self, source_name: str | None) -> None:
        self.source_name = source_name
        self.problem = ""
        self._beats: list[Beat] = []
        if source_name is not None:
            threading.Thread(target=self._load, args=(source_name,), name="reference", daemon=True).start()

    @property
    def available(self) -> bool:
        return bool(self._beats)

    def between(self, start_s: float, stop_s: float) -> list[Beat]:
        first, last = (
            bisect_left(self._beats, time_s, key=lambda beat: beat.at_s) for time_s in (start_s, stop_s)
        )
        return self._beats[first:last]

    def _load(self, source_name: str) -> None:
        try:
            reference = replay.read_reference(source_name)
        except (SourceError, OSError) as error:
            self.problem = str(error)
            return
        if reference is not None:
            marks = zip(reference.times_s, reference.symbols, strict=True)
            self._beats = [Beat(float(at_s), symbol) for at_s, symbol in marks if symbol not in _NOT_BEATS]
