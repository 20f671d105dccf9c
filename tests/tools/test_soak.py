"""The shortest form of the week's soak, and that its checks can fail."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from drivers.source import SourceOptions
from monitor.live import Monitor
from tests.support.brokers import find_program, wait_until
from tools.soak.checks import AlarmLog
from tools.soak.week import Stream, check_measures


def test_an_hour_of_the_weeks_soak_loses_nothing(data_dir):
    find_program("mosquitto")
    command = [sys.executable, "-m", "tools.soak", "week", "--days", "0.04", "--data", data_dir]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    rows = [row for row in result.stdout.splitlines() if row.endswith(("| yes |", "| **no** |"))]
    assert len(rows) == 9, result.stderr
    assert [row for row in rows if "**no**" in row and "grows" not in row] == []  # growth takes days to judge


def test_a_measure_that_has_drifted_in_its_last_digit_is_noticed(data_dir):
    monitor = Monitor(str(data_dir / "mitdb" / "119"), SourceOptions(duration_s=330), speed=float("inf"))
    subscription, stream = monitor.subscribe(), Stream()
    with monitor:
        wait_until(lambda: monitor.ended)
    for item in subscription.drain():
        stream.take(item)
    assert check_measures(stream).passed
    stream.vitals = stream.vitals | {"sd2_ms_5min": stream.vitals["sd2_ms_5min"] + 0.02}
    assert not check_measures(stream).passed


def test_an_alarm_that_was_not_heard_is_noticed():
    alarms = AlarmLog()
    for alarm_id in ("a-1", "a-2"):
        alarms.note_sent({"id": alarm_id, "kind": "vf", "state": "raised"})
        alarms.note_heard(SimpleNamespace(payload=json.dumps({"id": "a-1"})))
    assert alarms.check_heard()[1:] == ("1 of 2", False)
