"""`ecgmon.analyze`: a whole array or source, by the path that the command takes."""

import dataclasses
import io
import os
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from drivers.options import check_options
from drivers.source import Source, SourceOptions
from monitor.batch import analyse
from monitor.batch.finite import open_finite
from monitor.library.arguments import (
    FilePath,
    Limits,
    checked_board,
    checked_number,
    checked_rate,
    mistakes_as_value_errors,
    settings_from,
)
from monitor.library.array_source import ArraySource
from monitor.library.kept_signal import KeptSignal
from monitor.library.result import Result
from monitor.library.samples import Scale
from monitor.sources.kinds import SourceName, kind_of
from monitor.sources.topic_url import share_login


def analyze(
    source: ArrayLike | FilePath,
    fs: float | None = None,
    *,
    unit: str | None = None,
    gain: float | None = None,
    lead: str | int | None = None,
    start: float = 0,
    duration: float | None = None,
    limits: Limits | None = None,
    config: FilePath | None = None,
    board: str | None = None,
    baud: int | None = None,
    detector: str | None = None,
) -> Result:
    """Find the beats, alarms and vitals in samples at `fs` Hz, or in anything that `ecgmon analyze` takes.

    Samples are an array, a list or pandas columns, shaped (n,) or (n, 2), with NaN for a gap. They are in
    mV, unless `unit` is "uV", "V" or "counts", or `gain` gives the counts in one mV. `limits` changes alarm
    limits, as in {"hr_high_bpm": 100}. The other arguments are the command's flags, with times in seconds.

    Raises ValueError, with the cause, for samples, a file or an argument that cannot be used.
    """
    settings = settings_from(config, limits, detector)
    options = SourceOptions(
        fs_hz=None if fs is None else checked_rate(fs),
        start_s=checked_number("start", start),
        duration_s=None if duration is None else checked_number("duration", duration),
    )
    if options.start_s < 0 or (options.duration_s is not None and options.duration_s <= 0):
        raise ValueError(f"start must be 0 or more and duration above 0, not {start} and {duration}.")
    with mistakes_as_value_errors():
        check_options(options)
        if isinstance(source, str | os.PathLike):
            _refuse("a file or port, which states its own unit or takes gain=", unit=unit)
            name, options = SourceName(os.fspath(source)), _with_flags(options, lead, gain, board, baud)
            if name.kind.needs_login:
                options = dataclasses.replace(options, login=share_login(name, settings.mqtt, {})[0])
            opened, reopen = _open_quietly(name, options), _reopener(name, options)
        else:
            _refuse("samples; pass only the one or two leads to analyse", lead=lead, board=board, baud=baud)
            reopen = partial(ArraySource, source, Scale(unit, gain), options)
            opened = reopen()
        with opened:
            return Result(
                opened.info,
                analyse(opened, settings.limits, settings.bed, settings.detector),
                KeptSignal(reopen),
            )


def _open_quietly(name: str, options: SourceOptions) -> Source:
    """A name that is not on disk may be downloaded, which would show a bar and start the bar's thread."""
    if _is_on_disk(name):
        return open_finite(name, options)
    from tqdm import tqdm

    usual, tqdm.monitor_interval = tqdm.monitor_interval, 0
    try:
        with redirect_stderr(io.StringIO()):
            return open_finite(name, options)
    finally:
        tqdm.monitor_interval = usual


def _is_on_disk(name: str) -> bool:
    """Whether it is a file, a WFDB record or a recording's folder."""
    return kind_of(name).is_on_disk and any(
        exists(place) for exists in (os.path.isfile, os.path.isdir) for place in (name, f"{name}.hea")
    )


def _reopener(name: str, options: SourceOptions) -> Callable[[], Source] | None:
    """It works wherever the caller's working folder is by then."""
    return partial(open_finite, str(Path(name).absolute()), options) if _is_on_disk(name) else None


def _refuse(what: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name}= does not apply to {what}.")


def _with_flags(
    options: SourceOptions, lead: str | int | None, gain: float | None, board: str | None, baud: int | None
) -> SourceOptions:
    return dataclasses.replace(
        options,
        lead=None if lead is None else str(lead),
        gain_counts_per_mv=None if gain is None else checked_number("gain", gain),
        board=checked_board(board),
        baud=None if baud is None else int(checked_number("baud", baud)),
    )
