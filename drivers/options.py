"""Checking and describing what the user said about a board."""

from drivers.source import MAX_FS_HZ, MIN_FS_HZ, SourceError, SourceOptions


def check_options(options: SourceOptions) -> None:
    if options.fs_hz is not None and not MIN_FS_HZ <= options.fs_hz <= MAX_FS_HZ:
        raise SourceError(
            f"A rate of {options.fs_hz:g} Hz is unusable: give --fs from {MIN_FS_HZ:g} to {MAX_FS_HZ:g}."
        )
    gain = options.gain_counts_per_mv
    if gain is not None and not 1e-9 < abs(gain) < 1e12:
        raise SourceError(f"A gain of {gain:g} is impossible: give --gain in counts per mV.")
    if options.baud is not None and options.baud <= 0:
        raise SourceError(
            f"A baud rate of {options.baud} is impossible: give --baud as in the board's sketch."
        )


def describe_scale(counts_per_mv: float | None) -> str:
    return "uncalibrated counts" if counts_per_mv is None else f"{counts_per_mv:g} counts per mV"
