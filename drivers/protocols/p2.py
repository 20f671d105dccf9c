"""Olimex SHIELD-EKG-EMG and OpenEEG "P2": A5 5A 02, a counter, six 10-bit channels, the switches."""

import numpy as np
from numpy.typing import NDArray

from drivers.protocols.base import Protocol
from drivers.protocols.framing import FrameDecoder, Frames, big_endian_16, numbered_channels

SYNC = b"\xa5\x5a\x02"


class P2Decoder(FrameDecoder):
    title = "Olimex/OpenEEG P2 board"
    usual_fs_hz = 250.0  # the demo sketch asks for 256 but sets a 4 ms timer
    frame_sizes = (17,)
    first_lock_frames = 20  # more than the stale frames that open a capture
    counter_can_stick = True  # one sketch sends 3 s of mid-scale filler before it samples

    def _well_formed(self, frames: Frames) -> NDArray[np.bool_]:
        synced = (frames[:, 0] == SYNC[0]) & (frames[:, 1] == SYNC[1]) & (frames[:, 2] == SYNC[2])
        return synced & (frames[:, 4:16:2].max(axis=1) <= 3) & (frames[:, 16] <= 0x0F)

    def _counters(self, frames: Frames) -> NDArray[np.uint8]:
        return frames[:, 3]

    def _learn_layout(self, frames: Frames) -> None:
        self._offset = 4 + 2 * self._choose_lead(numbered_channels(6))

    def _counts(self, frames: Frames) -> NDArray[np.integer]:
        return big_endian_16(frames, self._offset)


P2 = Protocol(name="p2", decoder=P2Decoder, bauds=(57600, 115200))
