"""A caller's samples as a source."""

from typing import Any

from drivers.source import Block, Origin, Source, SourceInfo, SourceOptions
from monitor.library.arguments import checked_rate
from monitor.library.plausibility import check_millivolts, lively_seconds
from monitor.library.samples import Scale, as_columns
from replay.recording import BLOCK_SAMPLES


class ArraySource(Source):
    def __init__(self, samples: Any, scale: Scale, options: SourceOptions) -> None:
        fs_hz = checked_rate(options.fs_hz)
        columns = as_columns(samples)
        if len(columns) < 2:
            raise ValueError("The samples are empty, or a single number; give a stretch of ECG.")
        first = round(options.start_s * fs_hz)
        if first >= len(columns):
            raise ValueError(f"The samples end at {len(columns) / fs_hz:.1f} s; give a start before that.")
        stop = None if options.duration_s is None else first + max(1, round(options.duration_s * fs_hz))
        self._rest, self._scale = columns[first:stop], scale
        if not scale.stated:
            check_millivolts(lively_seconds(self._rest, fs_hz))
        self.info = SourceInfo(
            name="samples",
            origin=Origin.REPLAY,
            fs_hz=fs_hz,
            leads=_lead_names(samples, columns.shape[1]),
            calibrated=scale.calibrated,
            summary="",
            start_s=first / fs_hz,
            end_s=(first + len(self._rest)) / fs_hz,
        )

    def read(self) -> Block | None:
        columns, self._rest = self._rest[:BLOCK_SAMPLES], self._rest[BLOCK_SAMPLES:]
        return self._scale.block(columns) if len(columns) else None


def _lead_names(samples: Any, count: int) -> tuple[str, ...]:
    """A pandas column keeps its title."""
    titles = list(getattr(samples, "columns", [getattr(samples, "name", None)]))
    if len(titles) == count and all(isinstance(title, str) for title in titles):
        return tuple(titles)
    return ("ECG",) if count == 1 else ("ECG 1", "ECG 2")
