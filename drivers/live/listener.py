"""Recognising a board from its bytes alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from drivers.protocols import PROTOCOLS, p2, protocentral
from drivers.protocols.base import Decoder, Protocol
from drivers.source import Block, SourceError

_PRINTABLE = bytes(range(32, 127)) + b"\t\r\n"
_LONGEST_QUOTE = 60
_P2_AS_TEXT = re.compile(rb"A5\s+5A\s+0?2\s")
_NUMBERS_ON_ONE_LINE = re.compile(rb"[-\d.,; \t]+")


class Heard(NamedTuple):
    protocol: Protocol
    decoder: Decoder
    block: Block  # every sample so far


class Listener:
    """Gives the bytes to every decoder until one of them locks on."""

    def __init__(self, expected: Protocol | None, lead: str | None) -> None:
        protocols = sorted(PROTOCOLS.values(), key=lambda protocol: protocol is not expected)
        # The lead is for the expected board; a stranger need only be named.
        self._decoders = [
            (protocol, protocol.decoder(lead if expected in (None, protocol) else None))
            for protocol in protocols
        ]

    def feed(self, data: bytes) -> Heard | None:
        for protocol, decoder in self._decoders:
            if len(block := decoder.feed(data)):
                return Heard(protocol, decoder, block)
        return None


def wrong_board(heard: Heard, expected: Protocol) -> SourceError:
    name = heard.protocol.name
    return SourceError(f"The data is in the {name} format, not {expected.name}: give --board {name}.")


def is_legible(data: bytes) -> bool:
    """Whether the baud rate seems right, though no samples have come of it yet."""
    is_text = len(data.translate(None, _PRINTABLE)) <= len(data) / 10
    has_frames = max(data.count(p2.SYNC), data.count(protocentral.SYNC)) >= 3
    return has_frames or (is_text and b"\n" in data) or bool(_NUMBERS_ON_ONE_LINE.fullmatch(data))


def quote_words(words: str) -> str:
    shown = "".join(filter(str.isprintable, words[:_LONGEST_QUOTE]))
    return f'the board sends messages but no samples: "{shown}"'


def explain_undecoded(data: bytes, bauds: Sequence[int]) -> str:
    """Why these bytes, heard at these baud rates if the inlet has any, hold no samples."""
    if _P2_AS_TEXT.search(data):
        return "the sketch prints P2 frames as text: make it send them with Serial.write"
    if data.count(p2.SYNC) >= 3:
        return "the board's frame counter is stuck, so it is not sampling yet"
    if _NUMBERS_ON_ONE_LINE.fullmatch(data):
        return "the board sends numbers without line ends: print each with Serial.println"
    if is_legible(data):
        lines = data.decode(errors="ignore").strip().splitlines() or [""]
        whole = lines[-1 if data.endswith(b"\n") else max(0, len(lines) - 2)]
        return quote_words(whole) if any(map(str.isalpha, whole)) else "too few like lines have come so far"
    if not bauds:
        return "what arrives is in no known board's format: check the sender, and --board"
    tried = f"{bauds[0]} baud" if len(bauds) == 1 else "the usual baud rates"
    return f"only garbage arrives at {tried}: a wrong baud rate is the likely cause, so set --baud"
