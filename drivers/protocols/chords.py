"""Upside Down Labs Chords (BioAmp): C7 7C, a counter, up to sixteen 16-bit channels, 01."""

import re

import numpy as np
from numpy.typing import NDArray

from drivers.protocols.base import Dialogue, Protocol, Started, Step, keeps_streaming
from drivers.protocols.framing import FrameDecoder, Frames, big_endian_16, numbered_channels
from drivers.source import SourceOptions

SYNC = b"\xc7\x7c"

_NAMES_BY_RATE_HZ = {
    250.0: rb"UNO-R3|UNO-CLONE|GENUINO-UNO|NANO-CLASSIC|NANO-CLONE|MEGA-2560",
    500.0: rb"UNO-R4|RPI-PICO|GIGA-R1|STM32|NPG-LITE|ESP32-S3",
}
_ANY_NAME = rb"(?m)^(?!UNKNOWN COMMAND|WHORU|STOP)[A-Z][A-Z0-9 _-]{3,40}\r?\n"
# Firmware of 2024 ends a command after 1 s of silence, and NPG-LITE is deaf for 1 s after STOP.
_COMMAND_S = 1.2


class ChordsDecoder(FrameDecoder):
    title = "Chords board"
    frame_sizes = tuple(4 + 2 * channels for channels in range(1, 17))  # the name does not settle it

    def _well_formed(self, frames: Frames) -> NDArray[np.bool_]:
        return (frames[:, 0] == SYNC[0]) & (frames[:, 1] == SYNC[1]) & (frames[:, -1] == 1)

    def _counters(self, frames: Frames) -> NDArray[np.uint8]:
        return frames[:, 2]

    def _learn_layout(self, frames: Frames) -> None:
        self._offset = 3 + 2 * self._choose_lead(numbered_channels((frames.shape[1] - 4) // 2))

    def _counts(self, frames: Frames) -> NDArray[np.integer]:
        return big_endian_16(frames, self._offset)


def start_chords(options: SourceOptions) -> Dialogue:
    # Asking more than once outlasts the restart that opening the port causes.
    for _ in range(3):
        reply = yield Step(b"WHORU\n", _COMMAND_S + 0.3, until=_ANY_NAME)
        rates_hz = [rate_hz for rate_hz, names in _NAMES_BY_RATE_HZ.items() if re.search(names, reply)]
        if rates_hz or re.search(_ANY_NAME, reply):
            return Started(start=b"START\n", stop=b"STOP\n", fs_hz=rates_hz[0] if rates_hz else None)
        if reply.count(SYNC) > 8 and (yield from keeps_streaming(b"STOP\n", _COMMAND_S)):
            return Started()
    return Started(problem="no Chords board answers: check its firmware and the baud rate")


CHORDS = Protocol(name="chords", decoder=ChordsDecoder, bauds=(230400, 115200), dialogue=start_chords)
