"""The system's Chromium, kept off the network."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tools.rig.services import ECGMON, find_program

if TYPE_CHECKING:
    from playwright.sync_api import Browser

PHONE_PX = {"width": 390, "height": 844}
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def _program() -> str:
    return shutil.which("chromium-browser") or find_program("chromium")


def chromium(profile: Path, *arguments: str) -> str:
    """Run it once, and return what it printed."""
    command = [_program(), "--headless", *_FLAGS, f"--user-data-dir={profile}", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


@contextmanager
def browser() -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    program = _program()
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=_FLAGS) as opened,
    ):
        yield opened


@contextmanager
def web_server(*arguments: object) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """`ecgmon web`, on a free port unless told otherwise, and the link that it printed."""
    command = [*ECGMON, "web", "--listen", "127.0.0.1:0", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            assert process.stdout
            yield process, next(line for line in process.stdout if line.startswith("http")).strip()
        finally:
            process.kill()
