"""Gets the analysis ready, and says so when that will take a while."""

import gc
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

from monitor.cli import say

COMPILING = "Compiling the signal kernels. This happens once, and takes from 15 s to a few minutes."
_loaded = threading.Event()


def load_kernels(on_compile: Callable[[], None] | None = None) -> None:
    if _loaded.is_set():
        return

    def before_compiling() -> None:
        from monitor.cli.second_compiler import collecting_seldom, second_compiler

        say(COMPILING)
        if on_compile:
            on_compile()
        while_compiling.enter_context(collecting_seldom())
        if core_count() > 1:
            with suppress(OSError):  # this process can do it all
                while_compiling.enter_context(second_compiler())

    # numba makes a great many objects. Collections among them would slow the start, and later delay an alarm.
    gc.disable()
    try:
        from monitor.analysis.analysis import prepare

        with ExitStack() as while_compiling:
            prepare(before_compiling)
        _loaded.set()
    finally:
        gc.freeze()
        gc.enable()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
