"""The Method page: Pan–Tompkins and the 10 s window, as they work."""
