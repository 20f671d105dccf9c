"""Qt Multimedia for real, in a child process, with ALSA writing to a file in place of a sound card."""

import os
import subprocess
import sys

import numpy as np
import pytest

from monitor.alarms.kinds import Priority
from monitor.display.sound.tones import alarm_burst
from tests.support.needs import need_libraries

PLAY = """
from pyqtgraph.Qt import QtTest
from monitor.alarms.kinds import Priority
from monitor.display.application import start_application
from monitor.display.sound.speaker import Speaker
from monitor.display.sound.tones import alarm_burst
start_application()
speaker = Speaker()
for priority in (Priority.LOW, Priority.MEDIUM):
    speaker.play(alarm_burst(priority))
    QtTest.QTest.qWait(0 if speaker.mute else 1500)
speaker.stop()
print(speaker.mute)
"""

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="uses ALSA"),
    pytest.mark.usefixtures("no_audio"),
]


def is_mute_after_playing():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    played = subprocess.run([sys.executable, "-c", PLAY], env=environment, capture_output=True, text=True)
    assert played.returncode == 0, played.stderr
    return played.stdout.strip() == "True"


def test_without_a_device_it_is_mute():
    assert is_mute_after_playing()


def test_the_device_receives_the_burst(tmp_path):
    need_libraries("libasound.so.2", "libpulse-mainloop-glib.so.0")
    heard = tmp_path / "heard.raw"
    (tmp_path / "alsa.conf").write_text(
        f'pcm.default {{ type file; slave.pcm {{ type null }}; file "{heard}"; format raw\n'
        'hint { show on; description "A file" } }'
    )
    assert not is_mute_after_playing()
    assert np.trim_zeros(alarm_burst(Priority.MEDIUM)).tobytes() in heard.read_bytes()
