"""Gets the analysis ready, and says so when that will take a while."""

import functools
import gc

from monitor.cli import say


@functools.cache
def load_kernels() -> None:
    # numba makes a great many objects. Collections among them would slow the start, and later delay an alarm.
    gc.disable()
    try:
        from monitor.analysis.analysis import prepare

        prepare(_before_compiling)
    finally:
        gc.freeze()
        gc.enable()


def _before_compiling() -> None:
    gc.enable()  # the compiler makes much garbage
    say("Compiling the signal kernels. This happens once, and can take a minute.")
