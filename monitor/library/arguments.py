"""Checks the rate, the scale and the limits that a caller gives."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from drivers import BOARD_NAMES
from drivers.source import MAX_FS_HZ, MIN_FS_HZ, SourceError
from dsp.findings import DETECTORS
from monitor.alarms.limits import AlarmLimits
from monitor.common.errors import UserError
from monitor.settings import Settings, load_settings

FilePath = str | os.PathLike[str]
Limits = Mapping[str, float | Iterable[str]]

_FLAG = re.compile(r"(?<![\w/-])--(lead|fs|gain|board|baud|start|duration|config)\b")


@contextmanager
def mistakes_as_value_errors() -> Iterator[None]:
    """What the command would tell its user, with keywords in place of flags."""
    try:
        yield
    except (SourceError, UserError) as error:
        raise ValueError(_FLAG.sub(r"\1=", str(error))) from None


def checked_number(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool | str) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name} is {value!r} but must be a number.")
    return number


def checked_rate(fs: float | None) -> float:
    if fs is None:
        raise ValueError("The sampling rate is missing; give it in Hz, as in fs=360.")
    fs_hz = checked_number("The sampling rate fs", fs)
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise ValueError(f"fs is {fs_hz:g}, but the sampling rate must be {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz.")
    return fs_hz


def checked_board(board: str | None) -> str | None:
    known = ("auto", *BOARD_NAMES)
    if board is not None and str(board).lower() not in known:
        raise ValueError(f"board is {board!r} but must be one of {', '.join(known)}.")
    return board and str(board).lower()


def settings_from(config: FilePath | None, limits: Limits | None, detector: str | None) -> Settings:
    """The settings file's, or the defaults, with `limits` and `detector` laid over them."""
    if not isinstance(config, str | os.PathLike | None):
        raise ValueError(f"config is {config!r} but must be the path of a settings file.")
    if detector is not None and str(detector).lower() not in DETECTORS:
        raise ValueError(f"detector is {detector!r} but must be one of {', '.join(DETECTORS)}.")
    with mistakes_as_value_errors():
        settings = load_settings(None if config is None else Path(config), detector and detector.lower())
    if limits is None:
        return settings
    if not isinstance(limits, Mapping):
        raise ValueError(f"limits must be a dictionary, such as {{'hr_high_bpm': 100}}, not {limits!r}.")
    table = msgspec.structs.asdict(settings.limits)
    for name, value in limits.items():
        if name not in table:
            known = difflib.get_close_matches(str(name), table, n=1) or table
            raise ValueError(f"{name!r} is no alarm limit; use {' or '.join(known)}.")
        table[name] = [value] if name == "off" and isinstance(value, str) else value
        if isinstance(value, np.generic | np.ndarray):
            table[name] = value.tolist()
    try:
        return msgspec.structs.replace(settings, limits=msgspec.convert(table, AlarmLimits, strict=False))
    except msgspec.ValidationError as error:
        raise ValueError(f"In limits, {str(error).replace('`', '').replace('- at $.', 'for ')}.") from None
