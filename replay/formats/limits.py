"""What a file may claim. Each limit is checked before the work that it bounds."""

from drivers.source import MAX_FS_HZ, MIN_FS_HZ, SourceError

MAX_SIGNALS = 512
MAX_DURATION_DAYS = 100
MAX_WFDB_HEADER_BYTES = 1_000_000
MAX_WFDB_SAMPLES_PER_FRAME = 10_000
MAX_EDF_RECORD_BYTES = 32_000_000
MAX_LINE_CHARACTERS = 65_536
MAX_ROW_TABLE_CHARACTERS = 16_000_000
MAX_PREAMBLE_LINES = 1000


def check_rate(label: str, fs_hz: float) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise SourceError(
            f"{label} has a sampling rate of {fs_hz:.6g} Hz, but only {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz can "
            "be analysed; resample it, or give the true rate with --fs if that one is wrong."
        )


def check_signal_count(label: str, count: int) -> None:
    if count > MAX_SIGNALS:
        raise SourceError(
            f"{label} claims {count} signals, above the limit of {MAX_SIGNALS}; export only the ECG."
        )


def check_duration(label: str, duration_s: float) -> None:
    if not duration_s <= MAX_DURATION_DAYS * 86_400:
        raise SourceError(
            f"{label} claims to last {duration_s / 86_400:.3g} days, above the limit of {MAX_DURATION_DAYS}; "
            "check that it is not damaged, or split it."
        )
