"""Lines of text to samples."""

import re
from collections import Counter, deque

import numpy as np

from drivers.blocks import EMPTY, block_of
from drivers.protocols.base import Decoder
from drivers.protocols.text.columns import ECG_LABEL, Columns, choose_columns
from drivers.protocols.text.damage import LOST, DamageFilter, Sample
from drivers.protocols.text.lines import LONGEST_LINE, Fields, Remark, parse_line, parse_titles
from drivers.source import Block, SampleState

_LINE_END = re.compile(r"[\r\n]")
_ONLY_COUNTS = re.compile(r"[\r\n]*(?:[0-9]{1,11}[\r\n]+)+")
_LOCK_LINES = 20  # more than boot messages hold, or one P2 frame printed as text
_LOCK_LINES_WITH_COLUMNS = 120  # enough to tell a clock from the upslope of a wave
_LOCK_LEAD_OFF_LINES = 3
_UNLOCK_LINES = 20
_LEAD_OFF: Sample = (0.0, SampleState.LEAD_OFF)


class TextDecoder(Decoder):
    """Reads `512`, `-0.125`, `ECG:512 Resp:3`, `1234,512` and `0.002:527`; `!` is lead-off."""

    title = "text board"

    def __init__(self, lead: str | None = None) -> None:
        super().__init__(lead)
        self._unfinished = ""
        self._titles: list[str] = []
        self._unproven: deque[Fields | Remark] = deque(maxlen=4 * _LOCK_LINES_WITH_COLUMNS)
        self._shapes: Counter[tuple[str, ...] | Remark] = Counter()
        self._columns: Columns | None = None
        self._is_bare = False  # a line is one number and nothing else
        self._damage = DamageFilter()
        self._doubt = 0  # rises with each bad line and falls with each good one
        self._lines_unstamped = 0
        self._lead_is_off = False

    def feed(self, data: bytes) -> Block:
        text = self._unfinished + data.decode("latin-1")
        end = max(text.rfind("\n"), text.rfind("\r")) + 1
        text, self._unfinished = text[:end], text[end : end + LONGEST_LINE + 1]
        if self._is_bare and not self._doubt and _ONLY_COUNTS.fullmatch(text):  # what usually arrives
            counts = list(map(float, text.split()))
            if self._damage.pass_if_calm(counts):
                return Block(np.array(counts, np.float32)[:, np.newaxis], np.zeros(len(counts), np.uint8))
        samples: list[Sample] = []
        for raw in filter(None, _LINE_END.split(text)):
            if self._is_bare and not self._doubt and raw.isdecimal() and len(raw) < 12:  # the usual line
                samples += self._damage.push(float(raw))
            elif line := raw if len(raw) > LONGEST_LINE else raw.strip(" \t\0"):
                samples += self._read(parse_line(line)) if self._columns else self._search(line)
        return block_of(*zip(*samples, strict=True)) if samples else EMPTY

    def _search(self, text: str) -> list[Sample]:
        """Keep lines until enough of them have one shape, then read them all."""
        line = parse_line(text)
        if line is Remark.MESSAGE:
            self._titles = parse_titles(text)
            return []
        if line is Remark.LEAD_OFF and self._lead_is_off and not self._unproven:
            return [_LEAD_OFF]
        if text == "5A" or len(self._unproven) == self._unproven.maxlen:  # 5A: P2 frames printed in hex
            self._take_unproven()
        shape = line.labels if isinstance(line, Fields) else line
        self._unproven.append(line)
        self._shapes[shape] += 1
        # Some sketches slow down while a lead is off, so a few such lines and nothing else are enough.
        enough = _LOCK_LEAD_OFF_LINES if len(self._shapes) == 1 else _LOCK_LINES
        if shape is Remark.LEAD_OFF and self._shapes[shape] >= enough:
            self._lead_is_off = True
            return [_LEAD_OFF] * sum(kept is not Remark.DAMAGED for kept in self._take_unproven())
        if isinstance(shape, Remark) or not self._proves(shape):
            return []
        lines = self._take_unproven()
        rows = [kept for kept in lines if isinstance(kept, Fields) and kept.labels == shape]
        self._columns = choose_columns(rows, self._titles, self._lead)
        self.lead_name, self._is_bare = self._columns.lead_name, shape == ("",)
        self._damage, self._doubt, self._lines_unstamped = DamageFilter(), 0, 0
        first = next(index for index, kept in enumerate(lines) if kept is rows[0] or kept is Remark.LEAD_OFF)
        return [sample for kept in lines[first:] for sample in self._read(kept)]

    def _proves(self, shape: tuple[str, ...]) -> bool:
        count = self._shapes[shape]
        if count < (_LOCK_LINES if len(shape) == 1 else _LOCK_LINES_WITH_COLUMNS):
            return False
        # Some sketches print each quantity on a line of its own.
        rivals = [other for other, seen in self._shapes.items() if seen > count / 2]
        wanted = [other for other in rivals if not isinstance(other, Remark) and self._names_the_lead(other)]
        return count > self._shapes[Remark.DAMAGED] / 2 and (shape in wanted or not wanted)

    def _names_the_lead(self, labels: tuple[str, ...]) -> bool:
        if self._lead is None:
            return any(map(ECG_LABEL.search, labels))
        return self._lead.casefold() in map(str.casefold, labels)

    def _take_unproven(self) -> list[Fields | Remark]:
        lines = list(self._unproven)
        self._unproven.clear()
        self._shapes.clear()
        return lines

    def _read(self, line: Fields | Remark) -> list[Sample]:
        columns = self._columns
        if columns is None or line is Remark.MESSAGE:
            return []
        if isinstance(line, Fields):
            if (value := columns.ecg_value(line)) is not None:
                self._doubt = max(0, self._doubt - 1)
                return self._lines_lost_before(line, columns) + self._damage.push(value)
            if all(line.labels) and not set(line.labels) & set(columns.labels):
                return []  # another quantity, such as "BPM: 72"
        self._lines_unstamped += 1
        if line is Remark.LEAD_OFF:
            return [*self._damage.flush(), _LEAD_OFF]
        self._doubt += 1
        if self._doubt >= _UNLOCK_LINES:  # garbage, or another sketch: stray digits must not pass for samples
            self._columns, self._is_bare, self._lead_is_off = None, False, False
        return [*self._damage.flush(), LOST]

    def _lines_lost_before(self, line: Fields, columns: Columns) -> list[Sample]:
        if columns.clock is None or line.labels != columns.labels:
            self._lines_unstamped += 1
            return []
        missing = columns.clock.lines_missing_before(line.values[0]) - self._lines_unstamped
        self._lines_unstamped = 0
        return self._damage.flush() + [LOST] * missing if missing > 0 else []
