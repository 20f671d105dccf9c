"""Sketches that print a line for each sample, as for the AD8232."""

from drivers.protocols.base import Protocol
from drivers.protocols.text.decoder import TextDecoder

TEXT = Protocol(
    name="text",
    decoder=TextDecoder,
    bauds=(115200, 9600, 57600, 230400, 38400, 19200, 250000, 460800, 500000, 921600, 1000000, 2000000),
)
