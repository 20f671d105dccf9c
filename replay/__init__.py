"""Recordings and the demo patient as sources."""

from replay.opening import open_source
from replay.pacing import PacedSource
from replay.reference import Reference, read_reference

__all__ = ["PacedSource", "Reference", "open_source", "read_reference"]
