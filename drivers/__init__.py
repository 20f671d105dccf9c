"""The source interface, the serial link and a decoder for each board."""

from typing import TYPE_CHECKING

from drivers.ports import is_port

if TYPE_CHECKING:
    from drivers.source import Source, SourceOptions

__all__ = ["BOARD_NAMES", "is_port", "open_board"]

BOARD_NAMES = ("text", "p2", "cyton", "chords", "protocentral", "bitalino")


def open_board(port: str, options: "SourceOptions") -> "Source":
    """Open the board on a serial port, or raise SourceError.

    This takes the few seconds needed to recognise the board and time it, and loses no sample meanwhile.
    A port that stays silent opens all the same, and gives NO_DATA samples until a board is heard.
    """
    from drivers.live.board import BoardSource  # numpy is too slow to import for `--help`

    return BoardSource(port, options)
