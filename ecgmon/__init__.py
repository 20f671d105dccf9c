"""The ECG monitor from Python: `analyze` for a whole recording, and `Stream` for samples as they arrive.

It is for research and teaching, and is not a certified medical device.
"""

import gc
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
        globals()[name] = getattr(_import_uncollected(f"monitor.library.{_MODULES[name]}"), name)
        return globals()[name]

    def _import_uncollected(module: str) -> object:
        """numba makes a great many lasting objects, and the collector would search them three times."""
        if not gc.isenabled() or gc.get_freeze_count():  # the caller has plans of its own
            return import_module(module)
        gc.disable()
        try:
            return import_module(module)
        finally:
            gc.freeze()
            gc.unfreeze()  # which leaves them in the oldest generation
            gc.enable()

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
