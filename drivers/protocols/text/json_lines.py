"""JSON lines, turned into the lines that a plain sketch would have printed."""

import math
from itertools import chain

import numpy as np

from drivers.json_samples import JsonSamples, read_json_samples
from drivers.protocols.text.columns import LineClock
from drivers.protocols.text.lines import Fields, Gap, Line, Remark, Words
from drivers.source import MAX_FS_HZ, MIN_FS_HZ

LONGEST_JSON_LINE = 1 << 18

_VALUES_TO_TELL_ARRAYS = 60
_STEPS_TO_TRUST = 8
_STEPS_FOR_RATE = 2000


class JsonLines:
    """A packet becomes a line for each of its samples."""

    def __init__(self) -> None:
        self.stated_fs_hz: float | None = None
        self._arrays = _BareArrays()
        self._clock = _PacketClock()
        self._stamps: list[tuple[float, int]] = []  # of the first lines, each with its number of samples

    @property
    def counts_losses(self) -> bool:
        return self._clock.is_trusted

    def stamped_fs_hz(self) -> float | None:
        """The rate by the stamps. Of s, ms, us and ns, at most one makes it a possible rate."""
        if len(self._stamps) < 3:
            return None
        stamps, counts = np.array(self._stamps).T
        steps = np.diff(stamps)
        if not (steps > 0).any():
            return None
        usual = (steps >= 0) & (steps < 1.7 * np.quantile(steps[steps > 0], 0.75))
        rates_hz = counts[1:][usual].sum() / steps[usual].sum() * 1000.0 ** np.arange(4)
        return next((float(hz) for hz in rates_hz if 0.99 * MIN_FS_HZ <= hz <= 1.01 * MAX_FS_HZ), None)

    def expand(self, text: str) -> list[Line] | None:
        """None if the text is no JSON and no piece of any."""
        if text[0] not in "{[" and text[-1] != "}":
            return None
        packet = read_json_samples(text) if len(text) <= LONGEST_JSON_LINE else None
        if packet is None:
            return [Remark.DAMAGED] if text[0] == "{" or text[-1] == "}" else None  # "[INFO] ..." is words
        if packet.fs_hz and MIN_FS_HZ <= packet.fs_hz <= MAX_FS_HZ:
            self.stated_fs_hz = packet.fs_hz
        if not packet.channels:
            return [Words(text, packet.lead_off[0])]
        packets = self._arrays.interpret(packet) if "" in packet.channels else [packet]
        return [line for each in packets for line in self._lines(each)]

    def _lines(self, packet: JsonSamples) -> list[Line]:
        count = len(packet.values)
        if packet.stamps and len(self._stamps) < _STEPS_FOR_RATE:
            self._stamps.append((packet.stamps[-1], count))
        columns = {key: values for key, values in packet.channels.items() if len(values) == count}
        position = packet.counter if packet.counter is not None else next(iter(packet.stamps), None)
        lines: list[Line] = []
        if len(packet.stamps) == count:
            columns = {"time": packet.stamps, **columns}
        elif position is not None and (missing := self._clock.packets_missing_before(position, count)):
            lines.append(Gap(missing * count))
        labels = tuple(columns)
        rows = zip(*columns.values(), strict=True)
        for row, ecg, is_off in zip(rows, packet.values, packet.lead_off, strict=True):
            lines.append(
                Remark.LEAD_OFF if is_off else Remark.NO_VALUE if math.isnan(ecg) else Fields(labels, row)
            )
        return lines


class _PacketClock:
    """Counts lost packets, but only of a board whose first ones were like in size and evenly stamped."""

    def __init__(self) -> None:
        self._first: list[tuple[float, int]] = []
        self._clock: LineClock | None = None

    @property
    def is_trusted(self) -> bool:
        return self._clock is not None

    def packets_missing_before(self, position: float, size: int) -> int:
        if len(self._first) <= _STEPS_TO_TRUST:
            self._first.append((position, size))
            if len(self._first) > _STEPS_TO_TRUST:
                positions, sizes = np.array(self._first).T
                steps = np.diff(positions)
                if not np.ptp(sizes) and np.ptp(steps) < 0.1 * steps.min():
                    self._clock = LineClock(steps)
        if self._clock is None:
            return 0
        missing = self._clock.lines_missing_before(position)
        return missing if size == self._first[0][1] else 0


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
