"""Writes the signal of any source as EDF+, CSV or WFDB."""
