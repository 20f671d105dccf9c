"""From raw samples to the signals that the detectors read."""
