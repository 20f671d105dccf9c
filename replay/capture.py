"""Bytes captured from a board's serial port, as a source."""

from collections import deque
from pathlib import Path
from typing import Protocol

from drivers.blocks import in_millivolts
from drivers.gain_check import GainCheck
from drivers.live.listener import Heard, Listener, wrong_board
from drivers.live.rate import common_rate_near
from drivers.options import check_options, describe_scale
from drivers.protocols import protocol_named
from drivers.protocols.base import Decoder
from drivers.source import Block, Origin, Source, SourceError, SourceInfo, SourceOptions

_READ_BYTES = 1 << 17
_SEARCH_BYTES = 1 << 12
_LONGEST_SEARCH_BYTES = 1 << 18


class ByteStream(Protocol):
    def read(self, size: int, /) -> bytes: ...

    def close(self) -> None: ...


def open_capture(path: str | Path, options: SourceOptions) -> Source:
    """Open the whole of a capture from the board that `options.board` names; `auto` recognises it."""
    path = Path(path)
    try:
        file = path.open("rb")
    except OSError as error:
        raise SourceError(f"Cannot read {path} ({error.strerror}): check the name.") from error
    return CaptureSource(file, path.name, options)


class CaptureSource(Source):
    """Time starts at the first real sample, after any stale or filler frames. It closes the stream."""

    def __init__(self, stream: ByteStream, file_name: str, options: SourceOptions) -> None:
        self._stream = stream
        try:
            check_options(options)
            self._open(file_name, options)
        except BaseException:
            stream.close()
            raise

    def _open(self, file_name: str, options: SourceOptions) -> None:
        head = self._stream.read(_LONGEST_SEARCH_BYTES)
        protocol, trial, _ = _recognise(head, file_name, options)
        fs_hz, how = (options.fs_hz, "") if options.fs_hz else _find_rate(trial, file_name)
        self._decoder = protocol.decoder(options.lead)
        self._decoder.read_as_capture(fs_hz)
        self._counts_per_mv = options.gain_counts_per_mv or trial.counts_per_mv
        self._decoded = deque([self._decode(head)])
        if options.gain_counts_per_mv:
            self._check_gain(GainCheck(fs_hz, options.gain_counts_per_mv), file_name)
        self.info = SourceInfo(
            name=Path(file_name).stem,
            origin=Origin.REPLAY,
            fs_hz=fs_hz,
            leads=(trial.lead_name,),
            calibrated=self._counts_per_mv is not None,
            summary=(
                f"{file_name}: raw capture, {trial.title}, lead {trial.lead_name}, "
                f"{fs_hz:g} Hz{how}, {describe_scale(self._counts_per_mv)}"
            ),
        )

    def _check_gain(self, check: GainCheck, file_name: str) -> None:
        check.add(self._decoded[0])
        while not check.is_settled and (data := self._stream.read(_READ_BYTES)):
            self._decoded.append(self._decode(data))
            check.add(self._decoded[-1])
        if check.problem:
            raise SourceError(f"{file_name}: {check.problem}")

    def _decode(self, data: bytes) -> Block:
        return in_millivolts(self._decoder.feed(data), self._counts_per_mv)

    def read(self) -> Block | None:
        while self._decoded:
            if len(block := self._decoded.popleft()):
                return block
        while data := self._stream.read(_READ_BYTES):
            if len(block := self._decode(data)):
                return block
        return None

    def close(self) -> None:
        self._stream.close()


def _recognise(head: bytes, file_name: str, options: SourceOptions) -> Heard:
    if not head:
        raise SourceError(f"{file_name} is empty: capture the board's output again.")
    expected = protocol_named(options.board)
    listener = Listener(expected, options.lead)
    stranger = None
    for start in range(0, len(head), _SEARCH_BYTES):
        heard = listener.feed(head[start : start + _SEARCH_BYTES])
        if heard and expected in (None, heard.protocol):
            if not options.fs_hz:
                heard.decoder.feed(head[start + _SEARCH_BYTES :])  # for its time stamps
            return heard
        stranger = stranger or heard  # perhaps only a long boot message
    if stranger and expected:
        raise SourceError(f"{file_name}: {wrong_board(stranger, expected)}")
    raise SourceError(
        f"{file_name} holds no samples from {f'a {expected.name}' if expected else 'any known'} board: "
        "check --board, and the baud rate at which it was captured."
    )


def _find_rate(decoder: Decoder, file_name: str) -> tuple[float, str]:
    """The rate, and words on where it came from."""
    if fs_hz := decoder.stated_fs_hz():
        return fs_hz, ""
    if fs_hz := decoder.stamped_fs_hz():
        return common_rate_near(fs_hz) or round(fs_hz, 2), " (by its time stamps)"
    if fs_hz := decoder.usual_fs_hz:
        return fs_hz, " (this board's usual rate; --fs sets another)"
    raise SourceError(f"{file_name} does not state its sample rate: give it with --fs.")
