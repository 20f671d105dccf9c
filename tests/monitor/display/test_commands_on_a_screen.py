"""`ecgmon run` and `ecgmon central` as processes, on a virtual X screen with real key presses."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from pyqtgraph.Qt import isQObjectAlive

from monitor.display import screen_problem
from monitor.display.application import LiveWindow, run_window
from tests.support.brokers import Listener, find_program, wait_until
from tests.support.needs import lacking
from tools.rig.services import ECGMON, virtual_screen

pytestmark = pytest.mark.usefixtures("no_audio")


@pytest.fixture
def x_screen():
    with virtual_screen((800, 480)):
        if problem := screen_problem():
            lacking(problem)
        yield


@contextmanager
def ecgmon(*arguments):
    command = [*ECGMON, *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def xdotool(*arguments):
    return subprocess.run(
        [find_program("xdotool"), *arguments], capture_output=True, text=True
    ).stdout.strip()


def focus_window(title):
    window = wait_until(lambda: xdotool("search", "--onlyvisible", "--name", title), 200)
    xdotool("windowfocus", "--sync", window)
    return window


def assert_clean_exit(process):
    assert process.wait(20) == 0
    complaints = process.stderr.read()
    assert "Traceback" not in complaints
    assert "CRITICAL" not in complaints  # from GLib, when Qt is destroyed on another thread


def test_a_first_start_shows_a_window_while_it_compiles_and_ends_if_that_is_closed(
    x_screen, monkeypatch, tmp_path
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with ecgmon("run", "--mqtt", "off") as process:
        focus_window("ecgmon - starting")
        xdotool("key", "ctrl+q")
        assert_clean_exit(process)
    assert not list(tmp_path.rglob("*advance*.nbc"))


def test_a_key_acknowledges_and_closing_the_window_stops_the_monitor(x_screen, mosquitto):
    with (
        Listener(mosquitto.port) as heard,
        ecgmon("run", "--start", "72", "--fullscreen", "--mqtt", mosquitto.url) as process,
    ):
        window = focus_window("ecgmon - bed-1 - DEMO")
        assert "800x480" in xdotool("getwindowgeometry", window)
        wait_until(lambda: heard.payloads("alarm"))
        xdotool("key", "a")
        wait_until(lambda: "acknowledged" in [alarm["state"] for alarm in heard.payloads("alarm")])
        xdotool("key", "ctrl+q")
        assert_clean_exit(process)
        wait_until(lambda: heard.payloads("status")[-1] == "offline")


@pytest.mark.parametrize(
    ("command", "stop"), [("run", "SIGTERM"), ("central", "SIGINT"), ("central", "SIGTERM")]
)
def test_a_signal_closes_the_window(x_screen, mosquitto, command, stop):
    with ecgmon(command, "--mqtt", mosquitto.url) as process:
        focus_window("ecgmon .")
        process.send_signal(signal.Signals[stop])
        assert_clean_exit(process)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_central_without_a_screen_points_to_watch(monkeypatch, mosquitto):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with ecgmon("central", "--mqtt", mosquitto.url) as process:
        assert process.wait(30) == 2
        (line,) = process.stderr.read().splitlines()
    assert "ecgmon watch" in line


def test_an_exception_closes_the_window_and_is_raised(qt):
    class Faulty(LiveWindow):
        def advance(self):
            raise ZeroDivisionError

    window = Faulty(30)
    with pytest.raises(ZeroDivisionError):
        run_window(lambda: window, fullscreen=False, should_stop=lambda: False)
    assert not isQObjectAlive(window)
