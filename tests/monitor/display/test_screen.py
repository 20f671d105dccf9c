import sys

import pytest

from monitor.display import screen, screen_problem
from monitor.display.screen import SYSTEM_LIBRARIES
from tests.support.needs import need_libraries

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")


@pytest.fixture(autouse=True)
def no_screen(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(screen, "SYSTEM_LIBRARIES", {})  # whichever of them this machine has


def test_no_screen():
    assert "no screen" in screen_problem()


def test_a_platform_that_starts(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert screen_problem() is None


def test_a_platform_that_qt_cannot_start_does_not_abort(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    assert "no-such-platform" in screen_problem()


def test_a_library_that_will_not_load_is_named_by_its_package(monkeypatch, tmp_path):
    (tmp_path / "libxcb-icccm.so.4").touch()
    monkeypatch.setenv("DISPLAY", "no-such-display")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    # This process read its library path at the start, so it is pointed at the file itself.
    monkeypatch.setitem(screen.SYSTEM_LIBRARIES, str(tmp_path / "libxcb-icccm.so.4"), "libxcb-icccm4")
    assert screen_problem().endswith("'apt install libxcb-icccm4'.")


def test_a_display_that_is_not_there_is_named(monkeypatch):
    need_libraries(*SYSTEM_LIBRARIES)
    monkeypatch.setenv("DISPLAY", "no-such-display")
    assert "no-such-display" in screen_problem()
