"""JSON lines, turned into the lines that a plain sketch would have printed."""

import math
from collections import deque
from itertools import chain

import numpy as np

from drivers.json_samples import JsonSamples, read_json_samples
from drivers.protocols.text.columns import LineClock
from drivers.protocols.text.lines import Fields, Gap, Line, Remark, Words
from drivers.protocols.text.sieve import Sieve
from drivers.protocols.text.stamps import Stamps
from drivers.source import MAX_FS_HZ, MIN_FS_HZ

LONGEST_JSON_LINE = 1 << 18

_VALUES_TO_TELL_ARRAYS = 60
_STEPS_TO_TRUST = 8


class JsonLines:
    """A packet becomes a line for each of its samples."""

    def __init__(self) -> None:
        self.stated_fs_hz: float | None = None
        self._arrays = _BareArrays()
        self._clock = _PacketClock()
        self.stamps = Stamps()
        self.sieve: Sieve | None = Sieve()

    @property
    def counts_losses(self) -> bool:
        return self._clock.is_trusted

    def expand(self, text: str) -> list[Line] | None:
        """None if the text is no JSON and no piece of any."""
        if text[0] not in "{[" and text[-1] != "}":
            return None
        packet = read_json_samples(text) if len(text) <= LONGEST_JSON_LINE else None
        if packet is None:
            return [Remark.DAMAGED] if text[0] == "{" or text[-1] == "}" else None  # "[INFO] ..." is words
        if not packet.channels:
            if self.stated_fs_hz is None or not (self.sieve and self.sieve.stranger_count):
                self._note_rate(packet)
            return [Words(text, packet.lead_off[0])]
        packets = self._arrays.interpret(packet) if "" in packet.channels else [packet]
        if self.sieve:
            packets = [passed for each in packets for passed in self.sieve.pass_on(each)]
        return [line for each in packets for line in self._lines(each)]

    def _note_rate(self, packet: JsonSamples) -> None:
        if packet.fs_hz and MIN_FS_HZ <= packet.fs_hz <= MAX_FS_HZ:
            self.stated_fs_hz = packet.fs_hz

    def _lines(self, packet: JsonSamples) -> list[Line]:
        count = len(packet.values)
        self._note_rate(packet)
        if packet.stamps:
            self.stamps.add(packet.stamps[-1], count)
        columns = {key: values for key, values in packet.channels.items() if len(values) == count}
        lines: list[Line] = []
        if len(packet.stamps) == count:
            columns = {"time": packet.stamps, **columns}
        elif missing := self._clock.packets_missing_before(packet):
            lines.append(Gap(missing * count))
        labels = tuple(columns)
        rows = zip(*columns.values(), strict=True)
        for row, ecg, is_off in zip(rows, packet.values, packet.lead_off, strict=True):
            lines.append(
                Remark.LEAD_OFF if is_off else Remark.NO_VALUE if math.isnan(ecg) else Fields(labels, row)
            )
        return lines


class _PacketClock:
    """Counts lost packets, once some in a row were like in size and evenly numbered or stamped."""

    def __init__(self) -> None:
        self._latest: deque[tuple[float, int]] = deque(maxlen=_STEPS_TO_TRUST + 1)
        self._clock: LineClock | None = None
        self._size = 0
        self._is_uneven = False

    @property
    def is_trusted(self) -> bool:
        return self._clock is not None

    def packets_missing_before(self, packet: JsonSamples) -> int:
        position, size = packet.position, len(packet.values)
        if position is None or self._is_uneven:
            return 0
        self._latest.append((position, size))
        missing = self._clock.lines_missing_before(position) if self._clock else 0
        if size == self._size:
            return missing
        if len(self._latest) > _STEPS_TO_TRUST:
            positions, sizes = np.array(self._latest).T
            steps = np.diff(positions)
            if not np.ptp(sizes) and np.ptp(steps) < 0.1 * steps.min():
                self._clock, self._size = LineClock(steps), size
            # Stamps of the time of sending may be even for a while by chance, and would then invent gaps.
            self._is_uneven = self._clock is None and packet.counter is None
        return 0


class _BareArrays:
    """Tells `[512, 514, 519]`, a burst of samples, from `[1234, 512]` and from a value for each channel.

    In a burst, neighbours in a row are no further apart than values a row apart.
    """

    def __init__(self) -> None:
        self._held: list[JsonSamples] | None = []  # None once it is decided
        self._is_stamped = self._is_channels = False

    def interpret(self, packet: JsonSamples) -> list[JsonSamples]:
        if self._held is None:
            return [self._reshape(packet)]
        if len(packet.values) < 2 or any(map(math.isnan, packet.values)):
            return [packet]
        self._held.append(packet)
        rows = [held.values for held in self._held]
        if len(rows) < 2 or sum(map(len, rows)) < _VALUES_TO_TELL_ARRAYS:
            return []
        firsts, seconds = np.array([row[:2] for row in rows]).T
        usual_step = np.abs(np.diff(list(chain.from_iterable(row[1:] for row in rows)))).mean()
        self._is_stamped = bool(
            (np.diff(firsts) > 0).all() and np.abs(firsts - seconds).min() > 8 * usual_step
        )
        if (
            len(set(map(len, rows))) == 1
            and (table := np.array(rows)[:, int(self._is_stamped) :]).shape[1] > 1
        ):
            across, down = (np.abs(np.diff(table, axis=axis)).mean() for axis in (1, 0))
            self._is_channels = bool(across > 3 * down) and table.shape[1] <= 16
        held, self._held = self._held, None
        return list(map(self._reshape, held))

    def _reshape(self, packet: JsonSamples) -> JsonSamples:
        values, lead_off = packet.values, packet.lead_off
        if self._is_channels:
            channels = {f"ch{number}": [value] for number, value in enumerate(values, 1)}
            return packet._replace(channels=channels, lead_off=[any(lead_off)])
        if self._is_stamped and len(values) > 1:
            # As a counter, since nothing says that it is a time.
            return packet._replace(channels={"": values[1:]}, lead_off=lead_off[1:], counter=values[0])
        return packet
