"""What a test does when this machine lacks something that it needs."""

import ctypes
import os
from pathlib import Path

import pytest

from tools.data import find_data
from tools.data.databases import DATABASES

_NOT_ON_PHYSIONET = ("user-files", "user-layouts", "user-reports", "wfdb-formats")
_DATA = find_data().resolve()


def lacking(reason):
    """Skip the test, except in CI, which is meant to have everything."""
    __tracebackhide__ = True
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def lacking_unpublished(reason):
    """For what `make data` cannot fetch. CI must have all of it, or none, as an outsider has."""
    __tracebackhide__ = True
    if any((_DATA / name).is_dir() for name in _NOT_ON_PHYSIONET):
        lacking(reason)
    pytest.skip(reason, allow_module_level=True)


def script_beside(data_dir, name):
    if not (script := Path(data_dir).parent / name).exists():
        lacking_unpublished(f"no {name} beside the recordings, and it is not published")
    return script


def need_libraries(*names):
    for name in names:
        try:
            ctypes.CDLL(name)
        except OSError:
            lacking(f"{name} is not installed (.ci/run lists Debian's packages)")


class DataFolder(type(Path())):
    """A test that reaches for a database which is not here skips."""

    def __truediv__(self, name):
        self._need(name)
        return Path(self) / name

    def glob(self, pattern):
        self._need(pattern)
        return Path(self).glob(pattern)

    def _need(self, name):
        database = Path(name).parts[0]
        if (Path(self) / database).is_dir():
            return
        if database in DATABASES:
            lacking(f"no {database} in {self}: `make data` fetches it")
        if database in _NOT_ON_PHYSIONET:
            lacking_unpublished(f"no {database} in the folder of recordings, and PhysioNet does not have it")
