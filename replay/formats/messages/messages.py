"""What a reader of messages yields, and the repair of those whose keys leave their meaning open."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from drivers.json_samples import JsonSamples
from drivers.source import MAX_FS_HZ, MIN_FS_HZ
from replay.formats.table.shapes import counts_by_one, is_ramp
from replay.formats.text.file import TextFile
from replay.formats.units import infer_time_unit_s

_HEAD_MESSAGES, _HEAD_VALUES = 5000, 100_000
_MAX_LISTED_CHANNELS = 32


class Messages(ABC):
    text: TextFile
    kind: str
    notes: tuple[str, ...] = ()

    @abstractmethod
    def __iter__(self) -> Iterator[tuple[int, JsonSamples | None]]:
        """Yield each message with its line's number, and None for a line that is unreadable."""

    def head(self) -> list[JsonSamples]:
        """The first ones that say anything, from which the layout is worked out."""
        head: list[JsonSamples] = []
        value_count = 0
        for line_number, message in self:
            if message and (message.channels or message.fs_hz or message.unit):
                head.append(message)
                value_count += len(message.values)
            if (
                len(head) >= _HEAD_MESSAGES
                or value_count >= _HEAD_VALUES
                or line_number > 40 * _HEAD_MESSAGES
            ):
                break
        return head


class Clarified(Messages):
    """A number that rises from packet to packet is their stamp, and a short list may be of channels."""

    def __init__(self, messages: Messages) -> None:
        self.text, self.kind, self.notes, self._messages = (
            messages.text,
            messages.kind,
            messages.notes,
            messages,
        )
        head = [message for message in messages.head() if message.channels]
        keys = list(head[len(head) // 2].channels) if head else []
        self._stamp_key = next((key for key in keys[1:] if _is_stamp(head, key)), None)
        self._channel_lists: list[str] = []
        head = list(map(self._clarify, head))
        self._channel_lists = [key for key in keys if _lists_channels(head, key)]

    def __iter__(self) -> Iterator[tuple[int, JsonSamples | None]]:
        if self._stamp_key is None and not self._channel_lists:
            return iter(self._messages)
        return ((number, message and self._clarify(message)) for number, message in self._messages)

    def _clarify(self, message: JsonSamples) -> JsonSamples:
        channels: dict[str, list[float]] = {}
        for key, values in message.channels.items():
            if key == self._stamp_key:
                message = message._replace(stamps=values, stamp_key=key)
            elif key in self._channel_lists:
                channels |= {f"channel {number}": [value] for number, value in enumerate(values, 1)}
            else:
                channels[key] = values
        return message._replace(channels=channels)


def _is_stamp(head: Sequence[JsonSamples], key: str) -> bool:
    carriers = [message for message in head if key in message.channels]
    if any(each.stamps or len(each.channels[key]) > 1 or len(each.values) < 2 for each in carriers):
        return False
    values = np.array([message.channels[key][0] for message in carriers])
    return is_ramp(values) and bool(np.mean(np.diff(values) > 0) > 0.9) and not counts_by_one(values)


def _lists_channels(head: Sequence[JsonSamples], key: str) -> bool:
    """A packet runs on from one value to the next. Channels do so from one message to the next."""
    lists = [message.channels[key] for message in head if key in message.channels]
    sizes = set(map(len, lists))
    if len(lists) < 100 or len(sizes) > 1 or not 1 < min(sizes) <= _MAX_LISTED_CHANNELS:
        return False
    # Mains hum can repeat from packet to packet too, but packets come too slowly to be samples.
    stamps = [message.stamps[-1] for message in head if key in message.channels and message.stamps]
    if len(stamps) > 1 and (period := (stamps[-1] - stamps[0]) / (len(stamps) - 1)) > 0:
        fs_hz = 1 / (period * infer_time_unit_s(period))
        if not 0.99 * MIN_FS_HZ <= fs_hz < MAX_FS_HZ / 4:
            return False
    table = np.nan_to_num(lists)
    return bool(np.abs(np.diff(table, axis=1)).mean() > 2 * np.abs(np.diff(table, axis=0)).mean())
