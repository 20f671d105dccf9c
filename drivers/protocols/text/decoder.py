"""Lines of text to samples."""

import math
import re
from collections import Counter, OrderedDict, deque

import numpy as np

from drivers.blocks import EMPTY, block_of
from drivers.protocols.base import Decoder
from drivers.protocols.text.columns import ECG_LABEL, Columns, choose_columns
from drivers.protocols.text.damage import LEAD_OFF, LOST, NO_DATA, DamageFilter, Sample
from drivers.protocols.text.json_lines import LONGEST_JSON_LINE, JsonLines
from drivers.protocols.text.lines import Fields, Gap, Line, Remark, Words, parse_line, parse_titles
from drivers.protocols.text.stamps import Stamps
from drivers.protocols.text.word_runs import WordRuns
from drivers.source import Block

_ONLY_COUNTS = re.compile(rb"[\r\n]*(?:[0-9]{1,11}[\r\n]+)+")
_LOCK_LINES = 20  # more than boot messages hold, or one P2 frame printed as text
_LOCK_LINES_WITH_COLUMNS = 120  # enough to tell a clock from the upslope of a wave
_LOCK_LEAD_OFF_LINES = 3
_UNLOCK_LINES = 20
_REMEMBERED_LINES = 250  # fewer than an 8-bit counter has values
_ENDLESS_COUNT = 1 << 40


class TextDecoder(Decoder):
    """Reads `512`, `-0.125`, `ECG:512 Resp:3`, `1234,512`, `0.002:527` and JSON; `!` is lead-off."""

    title = "text board"

    def __init__(self, lead: str | None = None) -> None:
        super().__init__(lead)
        self._unfinished = b""
        self._json = JsonLines()
        self._words = WordRuns()
        self._titles: list[str] = []
        self._unproven: deque[Line] = deque(maxlen=4 * _LOCK_LINES_WITH_COLUMNS)
        self._shapes: Counter[tuple[str, ...] | Remark] = Counter()
        self._columns: Columns | None = None
        self._is_bare = False  # a line is one number and nothing else
        self._damage = DamageFilter()
        self._doubt = 0  # rises with each bad line and falls with each good one
        self._lines_unstamped = 0
        self._pause: Sample | None = None  # what the board last sent in place of samples, until they resume
        self._lead_is_off = False
        self._line_stamps = Stamps()
        self._stamped_lines: OrderedDict[tuple[float, ...], None] = OrderedDict()

    def stated_fs_hz(self) -> float | None:
        return self._json.stated_fs_hz

    def stamped_fs_hz(self) -> float | None:
        return self._json.stamps.first_fs_hz()

    def recent_stamped_fs_hz(self) -> float | None:
        return self._json.stamps.recent_fs_hz() or self._line_stamps.recent_fs_hz()

    def last_words(self) -> str:
        return self._words.latest

    def read_as_capture(self, fs_hz: float) -> None:
        self._words.capture_fs_hz = fs_hz
        self._json.sieve = None  # it holds packets back, and the end of a file would lose them

    def feed(self, data: bytes) -> Block:
        data = self._unfinished + data
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        data, self._unfinished = data[:end], data[end : end + LONGEST_JSON_LINE + 1]
        if self._expects_counts() and _ONLY_COUNTS.fullmatch(data):  # what usually arrives
            counts = list(map(float, data.split()))
            if self._damage.pass_if_calm(counts):
                return Block(np.array(counts, np.float32)[:, np.newaxis], np.zeros(len(counts), np.uint8))
        samples: list[Sample] = []
        for raw in data.splitlines():
            if raw.isdigit() and len(raw) < 12 and self._expects_counts():  # the usual line
                samples += self._damage.push(float(raw))
                continue
            for line in self._parse(raw):
                samples += self._read(line, self._columns) if self._columns else self._search(line)
        if sieve := self._json.sieve:
            self.stranger_count, self.stranger = sieve.stranger_count, sieve.stranger
        self.counter_span = _ENDLESS_COUNT if self._json.counts_losses else None
        return block_of(*zip(*samples, strict=True)) if samples else EMPTY

    def _expects_counts(self) -> bool:
        return self._is_bare and not self._doubt and self._pause is None and self._words.is_idle

    def _parse(self, raw: bytes) -> list[Line]:
        if len(raw) > LONGEST_JSON_LINE:
            return [Remark.DAMAGED]
        text = raw.strip(b" \t\0").decode(errors="replace")
        if text == "5A" and not self._columns:  # P2 frames printed in hex
            self._take_unproven()
        lines = self._json.expand(text) if text else []
        return [parse_line(text)] if lines is None else lines

    def _search(self, line: Line) -> list[Sample]:
        """Keep lines until enough of them have one shape, then read them all."""
        if isinstance(line, Words):
            self._titles, self._words.latest = parse_titles(line.text), line.text
        if isinstance(line, Gap) or (isinstance(line, Words) and not line.is_lead_off):
            return []
        shape = (
            line.labels if isinstance(line, Fields) else Remark.LEAD_OFF if isinstance(line, Words) else line
        )
        if shape is Remark.LEAD_OFF and self._lead_is_off and not self._unproven:
            return [LEAD_OFF]
        if len(self._unproven) == self._unproven.maxlen:
            self._take_unproven()
        self._unproven.append(line)
        self._shapes[shape] += 1
        # Some sketches slow down while a lead is off, so a few such lines and nothing else are enough.
        enough = _LOCK_LEAD_OFF_LINES if len(self._shapes) == 1 else _LOCK_LINES
        if shape is Remark.LEAD_OFF and self._shapes[shape] >= enough and not self._has_values_between():
            self._lead_is_off = True
            return [LEAD_OFF] * sum(kept is not Remark.DAMAGED for kept in self._take_unproven())
        return self._lock(shape) if not isinstance(shape, Remark) and self._proves(shape) else []

    def _has_values_between(self) -> bool:
        """Whether the sketch prints a value as well as a report for each sample."""
        values = sum(count for shape, count in self._shapes.items() if not isinstance(shape, Remark))
        return isinstance(self._unproven[-1], Words) and values >= self._shapes[Remark.LEAD_OFF] - 1 > 0

    def _lock(self, shape: tuple[str, ...]) -> list[Sample]:
        lines = self._take_unproven()
        rows = [kept for kept in lines if isinstance(kept, Fields) and kept.labels == shape]
        self._columns = columns = choose_columns(rows, self._titles, self._lead)
        self.lead_name, self._is_bare = columns.lead_name, shape == ("",)
        self._damage, self._doubt, self._lines_unstamped = DamageFilter(), 0, 0
        # A report or two before the first value is a greeting, such as "Attach the electrodes".
        first = next(index for index, kept in enumerate(lines) if kept is rows[0] or kept is Remark.LEAD_OFF)
        return [sample for kept in lines[first:] if self._columns for sample in self._read(kept, columns)]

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

    def _take_unproven(self) -> list[Line]:
        lines = list(self._unproven)
        self._unproven.clear()
        self._shapes.clear()
        return lines

    def _read(self, line: Line, columns: Columns) -> list[Sample]:
        if isinstance(line, Fields):
            if (value := columns.ecg_value(line)) is not None:
                return self._read_value(value, line, columns)
            if named := _other_quantity(line, columns):
                line = Words(named, is_lead_off=False)
        if isinstance(line, Words):
            return self._in_place_of_values(self._words.add(line))
        if isinstance(line, Gap):
            return self._in_place_of_values([self._pause or LOST] * line.sample_count)
        if line is Remark.LEAD_OFF or line is Remark.NO_VALUE:
            return self._in_place_of_values([LEAD_OFF if line is Remark.LEAD_OFF else LOST])
        self._doubt += 1
        if self._doubt >= _UNLOCK_LINES:  # garbage, or another sketch: stray digits must not pass for samples
            self._columns, self._is_bare, self._lead_is_off = None, False, False
        return self._in_place_of_values([LOST])

    def _in_place_of_values(self, samples: list[Sample]) -> list[Sample]:
        if not samples:
            return []
        self._lines_unstamped += len(samples)
        if samples[-1] in (LEAD_OFF, NO_DATA):
            self._pause = samples[-1]
        return self._damage.flush() + samples

    def _is_repeat(self, line: Fields) -> bool:
        if line.values in self._stamped_lines:
            return True
        self._line_stamps.add(line.values[0], 1)
        self._stamped_lines[line.values] = None
        if len(self._stamped_lines) > _REMEMBERED_LINES:
            self._stamped_lines.popitem(last=False)
        return False

    def _read_value(self, value: float, line: Fields, columns: Columns) -> list[Sample]:
        if columns.clock and self._json.sieve and self._is_repeat(line):
            return []
        self._doubt = max(0, self._doubt - 1)
        before = self._words.end(is_stamped=columns.clock is not None or self._json.counts_losses)
        if columns.clock is None or line.labels != columns.labels:
            self._lines_unstamped += 1
        else:
            missing = columns.clock.lines_missing_before(line.values[0], after_pause=self._pause is not None)
            before += [self._pause or LOST] * (missing - self._lines_unstamped)
            self._lines_unstamped = 0
        self._pause = None
        if self._words.covers_sample() or columns.is_flagged(line):
            return [*self._damage.flush(), *before, LEAD_OFF]
        if math.isnan(value):
            return [*self._damage.flush(), *before, LOST]
        return (self._damage.flush() + before if before else []) + self._damage.push(value)


def _other_quantity(line: Fields, columns: Columns) -> str | None:
    """The line as words, if it is about something else than the ECG, as `BPM: 72` is."""
    labels = set(line.labels) - {"time"}
    if labels and all(labels) and not labels & set(columns.labels):
        return " ".join(f"{label}: {value:g}" for label, value in zip(*line, strict=True))
    return None
