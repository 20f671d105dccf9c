"""Acknowledging a bed that has no window."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import pytest

from monitor.cli import acknowledging
from tests.support.brokers import Listener, wait_until
from tests.support.running import ECGMON, PATIENCE_S, alarms

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")


class Terminal:
    def __init__(self):
        self.keys, self.device = os.openpty()
        self.screen = b""
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self):
        with suppress(OSError):
            while shown := os.read(self.keys, 4096):
                self.screen += shown

    @contextmanager
    def running(self, *command):
        """As a login starts a shell: in a session of its own, which this terminal controls."""
        login = "import os, sys; os.login_tty(0); os.execvp(sys.argv[1], sys.argv[1:])"
        with subprocess.Popen([sys.executable, "-c", login, *command], stdin=self.device) as process:
            try:
                yield process
            finally:
                process.kill()

    def wait_for(self, text):
        wait_until(lambda: text.encode() in self.screen, PATIENCE_S)


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    os.close(terminal.device)
    os.close(terminal.keys)


@pytest.mark.parametrize("way", ["signal", "enter"])
def test_a_latched_alarm_leaves_the_active_topic(mosquitto, terminal, way):
    def latched():
        return [alarm["kind"] for alarm in heard.payloads("active")[-1]["alarms"] if alarm["latched"]]

    command = [*ECGMON, "run", "--headless", "--start", "45", "--speed", "20", "--mqtt", mosquitto.url]
    with Listener(mosquitto.port) as heard, terminal.running(*command) as process:
        terminal.wait_for("Press Enter to acknowledge")
        wait_until(lambda: heard.payloads("active") and "vf" in latched(), PATIENCE_S)
        assert not alarms(heard.payloads("alarm"), state="acknowledged")
        process.send_signal(signal.SIGUSR1) if way == "signal" else os.write(terminal.keys, b"\r")
        terminal.wait_for("vf acknowledged")
        wait_until(lambda: "vf" not in latched())
        assert process.poll() is None


def test_a_monitor_in_the_background_is_not_suspended_and_listens_once_brought_forward(terminal):
    script = (
        "import os, time; from monitor.cli.acknowledging import listen_for_enter; "
        "listen_for_enter(None, lambda: (print('heard', flush=True), os._exit(0))); "
        "time.sleep(0.3); print('awake', flush=True); time.sleep(60)"
    )
    with terminal.running(
        "sh", "-c", 'set -m; "$0" -c "$1" & read line; fg >/dev/null', sys.executable, script
    ):
        terminal.wait_for("awake")
        os.write(terminal.keys, b"for the shell\r\r")
        terminal.wait_for("heard")


@pytest.mark.parametrize("case", ["source is -", "source is the terminal", "input piped", "output piped"])
def test_input_that_may_be_for_another_reader_is_left_alone(terminal, monkeypatch, tmp_path, case):
    with (tmp_path / "file").open("w") as file:
        monkeypatch.setattr(acknowledging, "_STDIN", file.fileno() if "input" in case else terminal.device)
        monkeypatch.setattr(acknowledging, "_STDOUT", file.fileno() if "output" in case else terminal.device)
        source = {"source is -": "-", "source is the terminal": os.ttyname(terminal.device)}.get(case)
        assert not acknowledging.listen_for_enter(source, pytest.fail)
