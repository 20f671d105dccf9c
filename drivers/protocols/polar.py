"""The Polar H10's ECG stream, as Polar's SDK has it: its commands, and frames on the strap's own clock."""

import numpy as np
from numpy.typing import NDArray

CONTROL_POINT, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in (1, 2))
START, STOP = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00"), bytes.fromhex("03 00")  # 130 Hz, 14 bits
REPLY_TO_START = bytes.fromhex("f0 02 00")
STARTED = (0, 6)  # statuses: success, and already streaming
NOMINAL_HZ, _RATE_SHARE = 130.0, 0.03
_HEADER_BYTES = 10
# A jump beyond this is the clock being set or starting again, and says nothing of what was lost.
_LONGEST_STEP_S, _SPLICE_SAMPLES = 10.0, 13

Microvolts = NDArray[np.float32]
_NOTHING = np.empty(0, np.float32)


class PolarFrames:
    def __init__(self) -> None:
        self.fs_hz: float | None = None
        self._last_s: float | None = None
        self._first = _NOTHING  # held until a second frame shows the rate

    def begin_again(self) -> None:
        self._last_s = None

    def take(self, frame: bytes) -> Microvolts:
        """With NaN for what was lost before it. A repeat, or a frame of another kind, gives nothing."""
        if len(frame) <= _HEADER_BYTES or frame[0] & 0x3F or frame[9] or (len(frame) - _HEADER_BYTES) % 3:
            return _NOTHING
        places = range(_HEADER_BYTES, len(frame), 3)
        values = np.array(
            [int.from_bytes(frame[at : at + 3], "little", signed=True) for at in places], np.float32
        )
        stamp_s = int.from_bytes(frame[1:9], "little") / 1e9  # of its last sample
        step_s = stamp_s - (-np.inf if self._last_s is None else self._last_s)
        if -_LONGEST_STEP_S < step_s <= 0:
            return _NOTHING
        self._last_s = stamp_s
        if self.fs_hz is None:
            if not len(self._first) or abs(len(values) / step_s / NOMINAL_HZ - 1) > _RATE_SHARE:
                self._first = values
                return _NOTHING
            self.fs_hz = round(len(values) / step_s, 2)
            return np.concatenate([self._first, values])
        lost = round(step_s * self.fs_hz) - len(values) if 0 < step_s < _LONGEST_STEP_S else _SPLICE_SAMPLES
        # A stamp may be a sample or two out.
        return np.concatenate([np.full(lost if lost > 2 else 0, np.nan, np.float32), values])
