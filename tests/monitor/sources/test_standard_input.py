"""`-` through the real command."""

import json
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from tests.support.signals import draw, steady
from tests.support.wire import frames

COUNTS = np.rint(512 + 200 * draw(steady(0.5, 30, 70), 30)).astype(int).tolist()
COMMAND = [sys.executable, "-m", "monitor"]


def test_a_feeder_is_a_live_board_and_its_end_is_no_data():
    lines = frames("text", COUNTS)
    flags = ["run", "-", "--fs", "250", "--headless", "--json", "--mqtt", "off"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    enough = threading.Event()

    def feed(pipe):
        with pipe:
            for first in range(0, 10**9, 10):
                pipe.write(b"".join(lines[first % len(lines) :][:10]))
                time.sleep(0.04)
                if enough.is_set():
                    return

    with subprocess.Popen([*COMMAND, *flags], bufsize=0, **pipes) as monitor:
        feeder = threading.Thread(target=feed, args=(monitor.stdin,))
        feeder.start()
        first = monitor.stdout.readline()
        enough.set()
        feeder.join()
        events = [json.loads(line) for line in [first, *monitor.stdout]]
    assert monitor.returncode == 0
    assert {event["origin"] for event in events} == {"live"}
    alarm = [event for event in events if event.get("kind") == "no_data"][-1]
    assert alarm["state"] == "raised"
    assert "standard input has ended" in alarm["message"]


@pytest.mark.parametrize("how", ["pipe", "file"])
def test_what_is_poured_in_is_a_capture(tmp_path, how):
    capture = tmp_path / "capture.bin"
    capture.write_bytes(b"".join(frames("p2", COUNTS)))
    with capture.open("rb") as file:
        feed = {"input": file.read()} if how == "pipe" else {"stdin": file}
        subprocess.run(
            [*COMMAND, "analyze", "-", capture, "--board", "auto", "--jobs", "2", "--out", tmp_path],
            check=True,
            **feed,
        )
    poured, saved = (path.read_text() for path in tmp_path.glob("*.jsonl"))
    assert poured == saved
    assert saved.count('"beat"') > 30
