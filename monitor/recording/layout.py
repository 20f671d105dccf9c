"""What a recording's files are called and what they hold. docs/recording.md describes the format."""

import re
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from drivers.source import MAX_FS_HZ, MIN_FS_HZ, Origin, SourceError
from monitor.alarms.limits import AlarmLimits
from monitor.common.errors import reason

FORMAT_VERSION = 1
# The header comes first: once it is removed, the rest is no longer part of the recording.
SUFFIXES = (".hea", ".dat", ".exact", ".jsonl")
COUNT = np.dtype("<i4")  # WFDB format 32
NO_VALUE = np.iinfo(COUNT).min
LARGEST_COUNT = np.iinfo(COUNT).max

_SEGMENT_FILE = re.compile(r"run(\d{4,9})_(\d{4,9})\.(hea|dat|exact|jsonl)")
_RUN_NAME = re.compile(r"run(\d{4,9})")
_COMMENT = b"# ecgmon "
_LONGEST_HEADER_BYTES = 1 << 16


class SegmentName(NamedTuple):
    run: int
    number: int

    def __str__(self) -> str:
        return f"run{self.run:04d}_{self.number:04d}"

    def path(self, folder: Path, suffix: str) -> Path:
        return folder / f"{self}{suffix}"


class Description(msgspec.Struct, frozen=True, kw_only=True):
    """What a segment's header says in its comment. Each segment stands alone, since older ones may go."""

    format: int = FORMAT_VERSION
    run_id: str
    bed: str
    origin: Origin
    fs_hz: float
    leads: tuple[str, ...]
    calibrated: bool
    run_start_s: float  # the signal time of the run's first sample
    limits: AlarmLimits  # as the segment begins
    first_sample: int = 0  # counted from the run's first
    gain: float = 1.0  # stored counts in one mV, or in one count of an uncalibrated source
    time: str = ""  # when the segment was begun, UTC
    detector: str = "network"
    source_start: str = ""  # at run_start_s, if a replayed source had a clock

    def __post_init__(self) -> None:
        plausible = MIN_FS_HZ <= self.fs_hz <= MAX_FS_HZ and 1 <= len(self.leads) <= 2
        if not (plausible and self.gain > 0 and 0 <= self.first_sample < 2**40 and self.run_start_s >= 0):
            raise ValueError("it holds impossible values")


class _Version(msgspec.Struct):
    format: int


def exact_row(lead_count: int) -> np.dtype:
    """A row of the .exact file: a sample that the .dat file alone does not give back as it was analysed."""
    return np.dtype([("index", "<u4"), ("state", "u1"), ("values", "<f4", (lead_count,))])


def to_counts(samples: NDArray[np.float32], gain: float) -> NDArray[np.int32]:
    with np.errstate(invalid="ignore"):
        scaled = np.rint(samples.astype(np.float64) * gain)
        return np.where(np.abs(scaled) <= LARGEST_COUNT, scaled, NO_VALUE).astype(COUNT)


def from_counts(counts: NDArray[np.int32], gain: float) -> NDArray[np.float32]:
    return np.where(counts == NO_VALUE, np.nan, counts / gain).astype(np.float32)


def header_text(name: SegmentName, description: Description, sample_count: int | None) -> bytes:
    """Without a count, WFDB readers take the length from the size of the .dat file."""
    unit = "mV" if description.calibrated else "adu"
    length = "" if sample_count is None else f" {sample_count}"
    lines = [f"{name} {len(description.leads)} {description.fs_hz:.12g}{length}"]
    for lead in description.leads:
        label = re.sub(r"[^!-~]+|#", "_", lead) or "ECG"
        lines.append(f"{name}.dat 32 {description.gain:.0f}(0)/{unit} 32 0 0 0 0 {label}")
    return "\n".join(lines).encode() + b"\n" + _COMMENT + msgspec.json.encode(description) + b"\n"


def read_description(header: Path) -> Description:
    try:
        with header.open("rb") as file:
            comment = file.read(_LONGEST_HEADER_BYTES).partition(_COMMENT)[2].partition(b"\n")[0]
        if (version := msgspec.json.decode(comment, type=_Version).format) > FORMAT_VERSION:
            raise SourceError(f"{header} is in recording format {version}; upgrade ecgmon to read it.")
        return msgspec.json.decode(comment, type=Description)
    except OSError as error:
        raise SourceError(f"Cannot read {header} ({reason(error)}); check its permissions.") from None
    except ValueError as error:
        raise SourceError(f"{header} is damaged ({error}); move it away to read the rest.") from None


def list_segments(folder: Path, suffix: str | None = None) -> list[SegmentName]:
    """Oldest first: the segments that have any file, or a file with this suffix."""
    matches = (_SEGMENT_FILE.fullmatch(path.name) for path in folder.iterdir())
    return sorted({SegmentName(int(m[1]), int(m[2])) for m in matches if m and suffix in (None, f".{m[3]}")})


def is_segment_file(path: Path) -> bool:
    return bool(_SEGMENT_FILE.fullmatch(path.name)) and path.with_suffix(".dat").exists()


def find_segments(name: str) -> tuple[Path, list[SegmentName]]:
    """The folder and the readable segments of a whole recording (DIR) or of one run (DIR/run0002)."""
    path = Path(name)
    one_run = None if path.is_dir() else _RUN_NAME.fullmatch(path.name)
    folder = path.parent if one_run else path
    segments = list_segments(folder, ".hea") if folder.is_dir() else []
    return folder, [segment for segment in segments if not one_run or segment.run == int(one_run[1])]


def names_recording(name: str) -> bool:
    try:
        return bool(name) and bool(find_segments(name)[1])
    except (OSError, ValueError):
        return False
