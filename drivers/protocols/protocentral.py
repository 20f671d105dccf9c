"""ProtoCentral boards: 0A FA, a length, a type, the payload, 00 0B. There is no counter or checksum."""

import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from drivers.blocks import block_of
from drivers.protocols.base import Decoder, Protocol, ZeroRunWatch
from drivers.protocols.protocentral_packing import Unpacker
from drivers.source import Block, SampleState

SYNC = b"\x0a\xfa"

_HEADER = struct.Struct("<2sHB")
_LONGEST_PAYLOAD = 64
_LOCK_FRAMES = 3
_LONGEST_LOSS = 1000  # samples; beyond that the damage says nothing about time


class _Layout(NamedTuple):
    title: str
    fs_hz: float
    read: Callable[[bytes], Sequence[int | None]]  # None is lead-off
    zeros_mean_lead_off: bool = True


def _read_healthypi_4(payload: bytes) -> Sequence[int | None]:
    return [None] if payload[19] & 0x1F else struct.unpack_from("<h", payload)


_ADS1292R = _Layout("ProtoCentral ADS1292R", 125.0, struct.Struct("<h").unpack_from)
_BREAKOUT = _Layout(
    "ProtoCentral MAX30003, MAX30001 or ADS1293",
    125.0,
    struct.Struct("<i").unpack_from,
    zeros_mean_lead_off=False,
)
_LAYOUTS = {  # by type and payload length
    (2, 8): _ADS1292R,
    (2, 9): _ADS1292R,
    (2, 12): _BREAKOUT,
    (2, 20): _Layout("HealthyPi v4", 125.0, _read_healthypi_4),
    (2, 22): _Layout("HealthyPi 5", 128.0, struct.Struct("<i").unpack_from),
    (3, 50): _Layout("HealthyPi 5", 128.0, struct.Struct("<8i").unpack_from),
}


class _Frame(NamedTuple):
    layout: _Layout | None  # None if it holds no ECG
    payload: bytes
    size: int


class ProtoCentralDecoder(Decoder):
    title = "ProtoCentral board"

    def __init__(self, lead: str | None = None) -> None:
        super().__init__(lead)
        self._unread = b""
        self._unproven: list[_Frame] = []
        self._locked = False
        self._layout: _Layout | None = None
        self._damaged_bytes = 0
        self._unpacker = Unpacker()
        # 0.8 s: a clean, slow ECG at 25 µV a count can rest at zero for a good part of that.
        self._zero_runs = ZeroRunWatch(longest_run=100)

    def feed(self, data: bytes) -> Block:
        stream, position = self._unread + data, 0
        values: list[int] = []
        states: list[int] = []
        while (size := _frame_size(stream, position)) is not None:
            if not size:
                position = self._skip_damage(stream, position)
                continue
            _, length, kind = _HEADER.unpack_from(stream, position)
            payload = stream[position + _HEADER.size : position + _HEADER.size + length]
            position += size
            self._unproven.append(_Frame(_LAYOUTS.get((kind, length)), payload, size))
            self._locked |= len(self._unproven) >= _LOCK_FRAMES
            if self._locked:
                for frame in self._unproven:
                    self._decode(frame, values, states)
                self._unproven.clear()
        self._unread = stream[position:]
        block = block_of(values, states)
        return self._zero_runs.mark(block) if self._layout and self._layout.zeros_mean_lead_off else block

    def _skip_damage(self, stream: bytes, position: int) -> int:
        following = stream.find(SYNC[:1], position + 1)
        following = len(stream) if following < 0 else following
        self._damaged_bytes += following - position + sum(frame.size for frame in self._unproven)
        self._unproven.clear()
        self._locked = False
        return following

    def _decode(self, frame: _Frame, values: list[int], states: list[int]) -> None:
        if frame.layout is None:
            return
        if self._layout is None:
            self._choose_lead(["ECG"])
            self._layout, self._damaged_bytes = frame.layout, 0
            self.title, self.usual_fs_hz = frame.layout.title, frame.layout.fs_hz
        if frame.layout.title != self._layout.title:
            return
        counts = frame.layout.read(frame.payload)
        # Frames that vanish whole leave no trace, but the wreckage of damaged ones can be measured.
        lost = min(-(-self._damaged_bytes // frame.size) * len(counts), _LONGEST_LOSS)
        self._damaged_bytes = 0
        if frame.layout is _BREAKOUT:
            counts = self._unpacker.unpack(counts[0] or 0)
        values += [0] * lost + [count or 0 for count in counts]
        states += [SampleState.LOST] * lost
        states += [SampleState.LEAD_OFF if count is None else SampleState.OK for count in counts]


def _frame_size(stream: bytes, position: int) -> int | None:
    """The size of the frame that starts here, 0 if none does, or None if it is too early to tell."""
    if len(stream) < position + _HEADER.size:
        return None
    sync, length, _ = _HEADER.unpack_from(stream, position)
    if sync != SYNC or length > _LONGEST_PAYLOAD:
        return 0
    end = position + _HEADER.size + length
    footer = stream[end : end + 2]
    if footer[:1] == b"\x0b":
        return end + 1 - position
    if len(footer) < 2:
        return None
    return end + 2 - position if footer == b"\x00\x0b" else 0


PROTOCENTRAL = Protocol(name="protocentral", decoder=ProtoCentralDecoder, bauds=(57600, 115200))
