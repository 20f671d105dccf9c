"""What a file may claim. Each limit is checked before the work that it bounds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drivers.source import MAX_FS_HZ, MIN_FS_HZ, SourceError
from replay.encoding import printable

MAX_SIGNALS = 512
MAX_DURATION_DAYS = 100
MAX_WFDB_HEADER_BYTES = 1_000_000
MAX_WFDB_SAMPLES_PER_FRAME = 10_000
MAX_EDF_RECORD_BYTES = 32_000_000
MAX_LINE_CHARACTERS = 65_536
MAX_HELD_CHARACTERS = 16_000_000  # of text that cannot be read a line at a time
MAX_JSON_PARTS = 1_000_000  # lists and objects in one value
MAX_PREAMBLE_LINES = 1000
MAX_SOUND_HZ = 192_000
MAX_STREAMED_BYTES = 2_000_000_000  # a table once unpacked, or a NumPy array
MAX_PACKING_RATIO = 200  # an ECG packs to between a third and a twentieth
MAX_HELD_BYTES = 500_000_000  # arrays that can only be loaded whole
MAX_XML_BYTES = 30_000_000
MAX_WORKBOOK_TEXT_BYTES = 50_000_000  # a workbook's texts and styles, which are loaded whole


def check_rate(label: str, fs_hz: float) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise SourceError(
            f"{label} has a sampling rate of {fs_hz:.6g} Hz, but only {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz can "
            "be analysed; resample it, or give the true rate with --fs if that one is wrong."
        )


def check_size(label: str, size_bytes: float, limit_bytes: int, cure: str) -> None:
    if size_bytes > limit_bytes:
        raise SourceError(f"{label} holds more than the limit of {limit_bytes // 10**6:,} MB; {cure}.")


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


@contextmanager
def refusing_damaged(path: Path, kind: str, cure: str = "export or copy it again") -> Iterator[None]:
    """A reader lets through whatever a damaged file provokes, in words that may quote a patient's name."""
    try:
        yield
    except (SourceError, PermissionError):
        raise
    except Exception:
        raise SourceError(
            f"{printable(path.name)} is a truncated or damaged {kind} file, or none at all; {cure}."
        ) from None
