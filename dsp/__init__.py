"""Samples in, findings out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dsp.clock import FS_HZ
from dsp.findings import Beat, Label, Status

if TYPE_CHECKING:
    from dsp.analyzer import Analyzer
    from dsp.beats.alone import find_qrs
    from dsp.stages import Stages

__all__ = ["FS_HZ", "Analyzer", "Beat", "Label", "Stages", "Status", "find_qrs"]


def __getattr__(name: str) -> Any:
    # Importing numba takes a third of a second, which not every command should pay.
    if name == "Analyzer":
        return import_module("dsp.analyzer").Analyzer
    if name == "Stages":
        return import_module("dsp.stages").Stages
    if name == "find_qrs":
        return import_module("dsp.beats.alone").find_qrs
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
