"""A second process that does part of the compiler's work, at the first start."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from dsp.engine.steps import last_needed
from dsp.linking import compile_apart, promise

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from monitor.cli.second_compiler import work; work()"


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """The compiler makes much garbage, but collecting it as often as usual takes a sixth of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000, 1000, 1000)
    gc.enable()
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def second_compiler() -> Iterator[None]:
    def fetch() -> bytes | None:
        code = process.communicate()[0]
        # Whatever went wrong there, the first process will meet it and report it.
        return None if process.returncode else code

    command, nothing = [sys.executable, "-c", _PROGRAM, *sys.path], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nothing, stdout=subprocess.PIPE, stderr=nothing) as process:
        promise(last_needed(), fetch)
        try:
            yield
        finally:
            process.kill()


def work() -> None:
    with collecting_seldom():
        sys.stdout.buffer.write(compile_apart(last_needed()))
    sys.stdout.flush()
    os._exit(0)  # taking the compiler's objects apart would take a while
