"""The ECG monitor from Python: `analyze` for a whole recording, and `Stream` for samples as they arrive.

It is for research and teaching, and is not a certified medical device.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Result", "Stream", "analyze"]

_MODULES = {"Result": "result", "Stream": "stream", "analyze": "whole"}

if TYPE_CHECKING:
    from monitor.library.result import Result
    from monitor.library.stream import Stream
    from monitor.library.whole import analyze
else:
    # Loaded on first use, since numba is slow to import.
    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"monitor.library.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
