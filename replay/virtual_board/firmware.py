"""Imitations of each board's firmware: samples to bytes, and answers to commands."""

import struct
from abc import ABC, abstractmethod

import numpy as np

from drivers.protocols import bitalino, chords, cyton, p2, protocentral
from drivers.source import Block, SampleState


class Firmware(ABC):
    fs_hz: float
    counts_per_mv: float
    baseline: int
    lowest, highest = 0, 1023
    streaming = True

    def __init__(self, recording_fs_hz: float) -> None:
        self._counter = 0

    def receive(self, data: bytes) -> bytes:
        """Obey the host's bytes, and give the reply."""
        return b""

    def send(self, block: Block) -> bytes:
        """The bytes for these samples in mV. Missing samples send nothing, but are counted."""
        counts = (
            np.rint(np.nan_to_num(block.samples[:, 0].astype(float)) * self.counts_per_mv) + self.baseline
        )
        frames = []
        for count, state in zip(counts.clip(self.lowest, self.highest).tolist(), block.states, strict=True):
            if state == SampleState.OK:
                frames.append(self._frame(int(count)))
            elif state == SampleState.LEAD_OFF:
                frames.append(self._lead_off_frame())
            self._counter = (self._counter + 1) % 256
        return b"".join(frames)

    @abstractmethod
    def _frame(self, count: int) -> bytes: ...

    def _lead_off_frame(self) -> bytes:
        return self._frame(self.highest)  # an open input drifts to the rail


class TextFirmware(Firmware):
    counts_per_mv, baseline, highest = 200.0, 2048, 4095

    def __init__(self, recording_fs_hz: float) -> None:
        super().__init__(recording_fs_hz)
        self.fs_hz = recording_fs_hz

    def _frame(self, count: int) -> bytes:
        return b"%d\r\n" % count

    def _lead_off_frame(self) -> bytes:
        return b"!\r\n"


class P2Firmware(Firmware):
    fs_hz, counts_per_mv, baseline = 250.0, 128.0, 512

    def _frame(self, count: int) -> bytes:
        return p2.SYNC + struct.pack(">B6HB", self._counter, count, *[self.baseline] * 5, 1)


class ProtoCentralFirmware(Firmware):
    """The ADS1292R breakout."""

    fs_hz, counts_per_mv, baseline, lowest, highest = 125.0, 40.65, 0, -32768, 32767

    def _frame(self, count: int) -> bytes:
        return self._envelope(count or 1)  # a flat line of zeros would say lead-off

    def _lead_off_frame(self) -> bytes:
        return self._envelope(0)

    def _envelope(self, count: int) -> bytes:
        return protocentral.SYNC + struct.pack("<HBh7x", 9, 2, count) + b"\x00\x0b"


class CytonFirmware(Firmware):
    fs_hz, counts_per_mv = cyton.FS_HZ, cyton.COUNTS_PER_MV
    baseline = round(12 * cyton.COUNTS_PER_MV)  # a typical electrode offset
    lowest, highest = -cyton.FULL_SCALE, cyton.FULL_SCALE
    streaming = False
    _settings: bytes | None = None  # the channel command under way

    def receive(self, data: bytes) -> bytes:
        return b"".join(self._obey(bytes([byte])) for byte in data)

    def _obey(self, command: bytes) -> bytes:
        if self._settings is not None:
            self._settings += command
            if len(self._settings) < 8:
                return b""
            settings, self._settings = self._settings, None
            reply = b"Success: Channel set for %c$$$" % settings[0]
            return b"" if self.streaming else reply if command == b"X" else b"Failure: 9th char not X$$$"
        if command == b"x":
            self._settings = b""
        elif command in b"bs":
            self.streaming = command == b"b"
        elif command == b"v":
            self.streaming, self._counter = False, 0
            return b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$"
        elif command == b"d" and not self.streaming:
            return b"updating channel settings to default$$$"
        return b""

    def _frame(self, count: int) -> bytes:
        return bytes([0xA0, self._counter]) + count.to_bytes(3, signed=True) * 8 + bytes(6) + b"\xc0"


class ChordsFirmware(Firmware):
    """On an Uno R4."""

    fs_hz, counts_per_mv, baseline, highest = 500.0, 1000.0, 8192, 16383
    streaming = False
    _line = b""

    def receive(self, data: bytes) -> bytes:
        was_streaming, replies = self.streaming, []
        *commands, line = (self._line + data).split(b"\n")
        self._line = line[-64:]
        for command in (command.strip().upper() for command in commands):
            self.streaming = command == b"START"
            status = b"RUNNING\r\n" if was_streaming else b"STOPPED\r\n"
            known = {b"WHORU": b"UNO-R4\r\n", b"STATUS": status, b"START": b"", b"STOP": b""}
            replies.append(known.get(command, b"UNKNOWN COMMAND\r\n"))
        self.streaming &= not line  # any byte stops the stream
        return b"".join(replies)

    def _frame(self, count: int) -> bytes:
        return chords.SYNC + struct.pack(">B6HB", self._counter, count, *[self.baseline] * 5, 1)


class BitalinoFirmware(Firmware):
    fs_hz, counts_per_mv, baseline = 1000.0, bitalino.COUNTS_PER_MV, 512
    streaming = False
    _channel_count = 1

    def receive(self, data: bytes) -> bytes:
        reply = b""
        for byte in data:
            if self.streaming:
                self.streaming = byte not in (0x00, 0xFF)
            elif byte == 0x07:
                reply += b"BITalino_v5.2\n"
            elif byte & 0x3F == 0x03:
                self.fs_hz = 10.0 ** (byte >> 6)
            elif byte & 3 in (1, 2) and byte >> 2:
                self.streaming, self._counter, self._channel_count = True, 0, (byte >> 2).bit_count()
        return reply

    def _frame(self, count: int) -> bytes:
        number, bits = (self._counter % 16) << 8, 12
        for width in (10, 10, 10, 10, 6, 6)[: self._channel_count]:
            number, bits = number << width | count >> (10 - width), bits + width
        frame = bytearray((number << (-bits % 8)).to_bytes(-(-bits // 8), "little"))
        frame[-1] |= int(bitalino.crc4(np.array([frame], np.uint8))[0])
        return bytes(frame)


FIRMWARE: dict[str, type[Firmware]] = {
    "text": TextFirmware,
    "p2": P2Firmware,
    "cyton": CytonFirmware,
    "chords": ChordsFirmware,
    "protocentral": ProtoCentralFirmware,
    "bitalino": BitalinoFirmware,
}
