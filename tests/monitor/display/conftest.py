import functools
import gc
import sys

import pytest

from monitor.display import screen_problem
from tests.support.needs import lacking


def pytest_pycollect_makemodule(module_path, parent):
    return _NeedsQt.from_parent(parent, path=module_path)


class _NeedsQt(pytest.Module):
    def collect(self):
        if problem := _qt_problem():
            lacking(f"files of display tests. {problem}")
        return super().collect()


@functools.cache
def _qt_problem():
    """Asked of another process, since Qt aborts one in which it cannot start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        return screen_problem()


@pytest.fixture(scope="session")
def application():
    from monitor.display.application import start_application

    # Only for the moment of starting: other tests need to see a machine with no screen.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        return start_application()


@pytest.fixture
def qt(application, monkeypatch):
    """Fails the test on an exception in a slot or paint event, which Qt would swallow."""
    from pyqtgraph.Qt import QtCore

    failures = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, traceback: failures.append(error))
    yield application
    for window in application.topLevelWidgets():
        if type(window).__module__.startswith("monitor."):  # Qt keeps hidden ones of its own
            window.close()
            window.deleteLater()
    application.sendPostedEvents(None, QtCore.QEvent.Type.DeferredDelete)
    gc.collect()  # here, since a widget must not be collected on another thread
    if failures:
        raise failures[0]


@pytest.fixture
def no_audio(tmp_path, monkeypatch):
    """Commands started by the test find neither a sound server nor a sound card."""
    (tmp_path / "alsa.conf").touch()
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/no-sound-server")
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
