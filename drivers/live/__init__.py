"""A board on a serial port as a source: the link, recognition, and keeping time."""
