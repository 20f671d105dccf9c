"""Timing a call in this process, and a command in its own."""

import contextlib
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

from tools.rig.services import ECGMON

Result = TypeVar("Result")

# The peak that the system reports for a child includes that of the process which started it.
_WITH_PEAK_MEMORY = """
import atexit, pathlib
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text(), flush=True))
from monitor.cli import main
main()
"""


class Cost(NamedTuple):
    wall_s: float
    peak_mb: float
    cpu_s: float


def cpu_s(call: Callable[..., object], *arguments: object) -> float:
    started_s = time.process_time()
    call(*arguments)
    return time.process_time() - started_s


def in_own_process(call: Callable[..., Result], *arguments: object) -> Result:
    """For what measures its process's memory, or must not outlive its screen."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(call, *arguments).result()


def peak_mb(status: str) -> float:
    """From the text of /proc/PID/status."""
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def run_ecgmon(*arguments: object, of: Path | None = None) -> Cost:
    """`of` is a folder with the source of another release."""
    command = [sys.executable, "-c", _WITH_PEAK_MEMORY, *map(str, arguments)]
    before, started_s = os.times(), time.monotonic()
    result = subprocess.run(command, capture_output=True, text=True, check=False, cwd=of)
    wall_s, after = time.monotonic() - started_s, os.times()
    if result.returncode:
        raise SystemExit(f"ecgmon failed:\n{result.stderr}")
    used_s = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(wall_s, peak_mb(result.stdout), used_s)


@contextlib.contextmanager
def running_ecgmon(*arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    """`ecgmon run`, which must still be running at the end."""
    with tempfile.TemporaryFile("w+") as errors:
        command = [*ECGMON, "run", *map(str, arguments)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as process:
            try:
                yield process
            finally:
                ended_early = process.poll() is not None
                process.terminate()
                if ended_early:
                    errors.seek(0)
                    raise SystemExit(f"ecgmon ended early:\n{errors.read()}")


def share_of_core(pid: int, duration_s: float) -> float:
    """Over the next so many seconds, in all of a process's threads."""
    process = psutil.Process(pid)
    process.cpu_percent()
    time.sleep(duration_s)
    return process.cpu_percent() / 100
