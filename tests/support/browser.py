"""Chromium, kept off the network."""

import os
import shutil
import subprocess

from tests.support.needs import lacking
from tests.support.running import PATIENCE_S

CHROMIUM_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def find_chromium():
    return (
        shutil.which("chromium") or shutil.which("chromium-browser") or lacking("Chromium is not installed")
    )


def chromium(profile, *arguments):
    command = [find_chromium(), *CHROMIUM_FLAGS, f"--user-data-dir={profile}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=True).stdout
