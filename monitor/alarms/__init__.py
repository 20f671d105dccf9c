"""Alarm conditions, their limits, and how they are announced."""
