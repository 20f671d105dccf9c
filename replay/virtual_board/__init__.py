"""Plays a recording as a serial board on a pseudo-terminal."""
