"""A file of bytes captured from a board's serial port, as a source."""

from pathlib import Path

from drivers.blocks import in_millivolts
from drivers.live.listener import Heard, Listener, wrong_board
from drivers.options import check_options, describe_scale
from drivers.protocols import protocol_named
from drivers.source import Block, Origin, Source, SourceError, SourceInfo, SourceOptions

_READ_BYTES = 1 << 17
_SEARCH_BYTES = 1 << 12
_LONGEST_SEARCH_BYTES = 1 << 18


def open_capture(path: str | Path, options: SourceOptions) -> Source:
    """Open the whole of a capture from the board that `options.board` names; `auto` recognises it."""
    return CaptureSource(Path(path), options)


class CaptureSource(Source):
    """Time starts at the first real sample, after any stale or filler frames."""

    def __init__(self, path: Path, options: SourceOptions) -> None:
        check_options(options)
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise SourceError(f"Cannot read {path} ({error.strerror}): check the name.") from error
        try:
            _, self._decoder, first = self._recognise(path, options)
            fs_hz = options.fs_hz or self._decoder.usual_fs_hz
            if fs_hz is None:
                raise SourceError(f"{path.name} does not state its sample rate: give it with --fs.")
        except BaseException:
            self._file.close()
            raise
        self._first: Block | None = first
        self._counts_per_mv = options.gain_counts_per_mv or self._decoder.counts_per_mv
        how = "" if options.fs_hz else " (this board's usual rate; --fs sets another)"
        self.info = SourceInfo(
            name=path.stem,
            origin=Origin.REPLAY,
            fs_hz=fs_hz,
            leads=(self._decoder.lead_name,),
            calibrated=self._counts_per_mv is not None,
            summary=(
                f"{path.name}: raw capture, {self._decoder.title}, lead {self._decoder.lead_name}, "
                f"{fs_hz:g} Hz{how}, {describe_scale(self._counts_per_mv)}"
            ),
        )

    def _recognise(self, path: Path, options: SourceOptions) -> Heard:
        expected = protocol_named(options.board)
        listener = Listener(expected, options.lead)
        stranger = None
        for _ in range(_LONGEST_SEARCH_BYTES // _SEARCH_BYTES):
            heard = listener.feed(self._file.read(_SEARCH_BYTES))
            if heard and expected in (None, heard.protocol):
                return heard
            stranger = stranger or heard  # perhaps only a long boot message
        if stranger and expected:
            raise SourceError(f"{path.name}: {wrong_board(stranger, expected)}")
        if not self._file.tell():
            raise SourceError(f"{path.name} is empty: capture the board's output again.")
        raise SourceError(
            f"{path.name} holds no samples from {f'a {expected.name}' if expected else 'any known'} board: "
            "check --board, and the baud rate at which it was captured."
        )

    def read(self) -> Block | None:
        block, self._first = self._first, None
        while block is None or not len(block):
            if not (data := self._file.read(_READ_BYTES)):
                return None
            block = self._decoder.feed(data)
        return in_millivolts(block, self._counts_per_mv)

    def close(self) -> None:
        self._file.close()
