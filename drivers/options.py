"""Checking and describing what the user said about a source."""

from drivers.source import MAX_FS_HZ, MIN_FS_HZ, SourceError, SourceOptions

_MAX_SPAN_S = 1e9


def check_options(options: SourceOptions) -> None:
    if options.fs_hz is not None and not MIN_FS_HZ <= options.fs_hz <= MAX_FS_HZ:
        raise SourceError(f"--fs must be from {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz, not {options.fs_hz:g}.")
    gain = options.gain_counts_per_mv
    if gain is not None and not 1e-12 <= abs(gain) < 1e30:
        raise SourceError(f"--gain must be the number of counts in one mV, not {gain:g}.")
    if options.baud is not None and options.baud <= 0:
        raise SourceError(f"--baud must be the speed in the board's sketch, not {options.baud}.")
    if not 0 <= options.start_s <= _MAX_SPAN_S:
        raise SourceError(f"--start must be from 0 to {_MAX_SPAN_S:g} seconds, not {options.start_s:g}.")
    if options.duration_s is not None and not 0 < options.duration_s <= _MAX_SPAN_S:
        raise SourceError(
            f"--duration must be above 0 and at most {_MAX_SPAN_S:g} seconds, not {options.duration_s:g}."
        )


def describe_scale(counts_per_mv: float | None) -> str:
    return "uncalibrated counts" if counts_per_mv is None else f"{counts_per_mv:g} counts per mV"
