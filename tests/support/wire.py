"""Each board's frames, written from its published layout and sharing no code with the product."""

import struct

import numpy as np

from drivers.blocks import join
from drivers.protocols import PROTOCOLS


def text_line(index, value):
    return b"%d\r\n" % value


def p2_frame(index, value, switches=1):
    return struct.pack(">4B6HB", 0xA5, 0x5A, 2, index % 256, value, 501, 502, 503, 504, 505, switches)


def cyton_frame(index, value, footer=0xC0):
    channels = b"".join(count.to_bytes(3, signed=True) for count in (value, *range(-2, -9, -1)))
    return bytes([0xA0, index % 256]) + channels + b"\xa0" * 6 + bytes([footer])


def chords_frame(index, value, channels=6):
    return struct.pack(f">3B{channels}HB", 0xC7, 0x7C, index % 256, value, *range(1, channels), 1)


def protocentral_envelope(payload, kind=2, footer=b"\x00\x0b"):
    return b"\x0a\xfa" + struct.pack("<HB", len(payload), kind) + payload + footer


def protocentral_frame(index, value):
    return protocentral_envelope(struct.pack("<hhHHB", value, -1526, 11, 72, 0))  # -1526 is 0A FA


def bitalino_frame(index, *values):
    bits = f"{index % 16:04b}00001100" + "".join(f"{v:0{10 if i < 4 else 6}b}" for i, v in enumerate(values))
    size = (len(bits) + 7) // 8
    frame = bytearray(int(bits.ljust(8 * size, "0"), 2).to_bytes(size, "little"))
    remainder = 0
    for bit in "".join(f"{byte:08b}" for byte in frame):
        remainder = remainder << 1 | int(bit)
        if remainder & 0x10:
            remainder ^= 0x13
    frame[-1] |= remainder
    return bytes(frame)


FRAMERS = {
    "text": text_line,
    "p2": p2_frame,
    "cyton": cyton_frame,
    "chords": chords_frame,
    "protocentral": protocentral_frame,
    "bitalino": bitalino_frame,
}


def wave(count):
    """Three-digit counts that every board can carry, and that do not soon repeat."""
    index = np.arange(count)
    return (500 + 150 * np.sin(index / 9) + 60 * np.sin(index / 2.3)).astype(int).tolist()


def frames(board, values):
    return [FRAMERS[board](index, value) for index, value in enumerate(values)]


def decode(board, *pieces, lead=None):
    decoder = PROTOCOLS[board].decoder(lead)
    return join([decoder.feed(piece) for piece in pieces])


def values_of(block):
    """The samples as a list, with None where there is no value."""
    return [None if np.isnan(value) else value for value in block.samples[:, 0].tolist()]
