"""Gets the analysis ready, and says so when that will take a while."""

import functools
import gc

from monitor.cli import say


@functools.cache
def load_kernels() -> None:
    from monitor.analysis import prepare

    prepare(lambda: say("Compiling the signal kernels. This happens once, and can take a minute."))
    gc.freeze()  # numba leaves a great many objects, and a full collection of them would delay an alarm
