"""Evenly sampled channels: the files of sound cards, laboratories, hospitals and handheld recorders."""
