"""BITalino: no sync byte; a 4-bit counter and a 4-bit CRC end each little-endian frame."""

import re

import numpy as np
from numpy.typing import NDArray

from drivers.protocols.base import Dialogue, Protocol, Started, Step, choose_lead, keeps_streaming
from drivers.protocols.framing import FrameDecoder, Frames
from drivers.source import SourceError, SourceOptions

COUNTS_PER_MV = 1024 * 1100 / 3300
PORTS = ("A1", "A2", "A3", "A4", "A5", "A6")
USUAL_ECG_PORT = 1
RATE_COMMANDS = {100.0: b"\x83", 1000.0: b"\xc3"}

# The last of six channels have only 6 bits, too few for an ECG, so 8 bytes count as four channels.
_CHANNELS_BY_SIZE = {3: 1, 4: 2, 6: 3, 7: 4, 8: 4}
_VERSION = rb"BITalino\D*(\d+)\.(\d+).*\n"
_COMMAND_S = 0.1


def _remainder(polynomial: int) -> int:
    for bit in range(polynomial.bit_length() - 1, 3, -1):
        if polynomial >> bit & 1:
            polynomial ^= 0b10011 << (bit - 4)
    return polynomial


# The CRC is linear, so each byte's share depends only on its distance from the end of the frame.
_CRC_SHARES = np.array(
    [[_remainder(byte << 8 * distance) for byte in range(256)] for distance in range(8)], np.uint8
)


def crc4(frames: Frames) -> NDArray[np.uint8]:
    """Each frame modulo x⁴ + x + 1, with the CRC's own four bits taken as zero."""
    crc = _CRC_SHARES[0][frames[:, -1] & 0xF0]
    for distance in range(1, frames.shape[1]):
        crc ^= _CRC_SHARES[distance][frames[:, -1 - distance]]
    return crc


class BitalinoDecoder(FrameDecoder):
    title = "BITalino"
    usual_fs_hz = 1000.0
    counts_per_mv = COUNTS_PER_MV
    frame_sizes = tuple(_CHANNELS_BY_SIZE)
    counter_modulus = 16
    first_lock_frames = 16
    relock_frames = 6  # one misaligned frame in 16 passes the CRC
    largest_step = 3
    largest_step_back = 0

    def _well_formed(self, frames: Frames) -> NDArray[np.bool_]:
        return crc4(frames) == frames[:, -1] & 0x0F

    def _counters(self, frames: Frames) -> NDArray[np.uint8]:
        return frames[:, -1] >> np.uint8(4)

    def _learn_layout(self, frames: Frames) -> None:
        # Frames do not say which ports are on. With several, they are taken to start at A1.
        size = frames.shape[1]
        if size == 3:
            self._choose_lead(PORTS, USUAL_ECG_PORT)
            position = 0
        else:
            position = self._choose_lead(PORTS[: _CHANNELS_BY_SIZE[size]], USUAL_ECG_PORT)
        self._byte, self._shift = divmod(8 * size - 12 - 10 * (position + 1), 8)

    def _counts(self, frames: Frames) -> NDArray[np.integer]:
        pair = frames[:, self._byte + 1].astype(np.int32) << 8 | frames[:, self._byte]
        return pair >> self._shift & 0x3FF


def start_bitalino(options: SourceOptions) -> Dialogue:
    port = choose_lead(options.lead, PORTS, USUAL_ECG_PORT)
    fs_hz = options.fs_hz or 1000.0
    if fs_hz not in RATE_COMMANDS:
        raise SourceError(f"A BITalino cannot sample at {fs_hz:g} Hz: give --fs 1000 or --fs 100.")
    # Old firmware stops only on 00, which would set the battery warning of an idle board.
    if (yield from keeps_streaming(b"\xff", _COMMAND_S)) and (yield from keeps_streaming(b"\0", _COMMAND_S)):
        return Started()
    version = re.search(_VERSION, (yield Step(b"\x07", 2.0, until=_VERSION)))
    if not version:
        return Started(problem="no BITalino answers: switch it on and pair it")
    yield Step(RATE_COMMANDS[fs_hz], _COMMAND_S)
    stop = b"\xff" if (int(version[1]), int(version[2])) >= (4, 2) else b"\0"
    live_mode = 1  # 2 would start simulated data
    return Started(start=bytes([4 << port | live_mode]), stop=stop, fs_hz=fs_hz)


BITALINO = Protocol(name="bitalino", decoder=BitalinoDecoder, bauds=(115200,), dialogue=start_bitalino)
