"""`ecgmon run`, end to end."""

import os
import re
import signal
import subprocess
import sys
from datetime import UTC, datetime

import pytest
import wfdb

from tests.support.brokers import Listener, Mosquitto, wait_until
from tests.support.running import ECGMON, PATIENCE_S, Running, alarms, ecgmon, findings, parse_lines

HEADLESS = ("--headless", "--mqtt", "off")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs a system that can be without a screen")


def replayed(source, *arguments):
    return parse_lines(
        ecgmon("run", source, *HEADLESS, "--json", "--speed", "max", *arguments, check=True).stdout
    )


def test_cu01_raises_vf_within_ten_seconds(data_dir):
    assert 214.2 < alarms(replayed(data_dir / "cudb" / "cu01"), "vf")[0]["t"] <= 224.2


@pytest.mark.parametrize("name", ["100", "119"])
def test_a_record_without_a_lethal_rhythm_raises_no_high_alarm(data_dir, name):
    events = replayed(data_dir / "mitdb" / name)
    assert [alarm for alarm in alarms(events) if alarm["priority"] == "high"] == []
    assert sum(event["type"] == "vitals" for event in events) == 1805


def test_run_gives_the_events_of_analyze_with_their_stamps(data_dir, tmp_path):
    (config := tmp_path / "settings.toml").write_text("bed = 'a'\n[limits]\nhr_high_bpm = 60")
    record, flags = data_dir / "mitdb" / "208", ("--start", 60, "--duration", 90, "--config", config)
    events = replayed(record, "--bed", "ward 7", "--record", tmp_path / "night", *flags)
    ecgmon("analyze", record, "--out", tmp_path, *flags, check=True)
    ecgmon("analyze", tmp_path / "night", "--out", tmp_path, "--config", config, check=True)
    for name in ("208", "night"):
        analysed = parse_lines((tmp_path / f"{name}.jsonl").read_text())
        assert findings(event | {"bed": "a"} for event in events) == findings(analysed)
    assert alarms(events, "hr_high")
    assert {(event["v"], event["bed"], event["origin"]) for event in events} == {(1, "ward 7", "replay")}
    assert len({event["id"] for event in events}) == len(events)
    assert datetime.fromisoformat(events[0]["time"]).tzinfo == UTC


@linux_only
def test_with_no_screen_it_says_so_and_prints_lines_for_people():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    result = ecgmon("run", "--mqtt", "off", "--speed", "max", "--duration", 100, env=environment, check=True)
    assert "Running headless" in result.stderr
    assert re.search(r"^0:00:[23]\d\.\d +bed-1 DEMO +HR +\d\d ", result.stdout, re.MULTILINE)
    assert re.search(r"^0:01:\d\d\.\d +bed-1 DEMO +\*\*\* vf raised: \w", result.stdout, re.MULTILINE)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("speed", [4, "max"])
def test_a_signal_stops_it_cleanly(tmp_path, name, speed):
    with (
        Mosquitto(tmp_path) as broker,
        Listener(broker.port, "ecg/+/status") as heard,
        Running(
            "--headless", "--speed", speed, "--record", tmp_path, mqtt=broker.url, stderr=subprocess.PIPE
        ) as run,
    ):
        run.until_time(2)
        wait_until(lambda: heard.payloads("status"))
        run.process.send_signal(getattr(signal, name))
        assert run.wait() == 0
        assert b"Traceback" not in run.process.stderr.read()
        wait_until(lambda: heard.payloads("status")[-1] == "offline")
    assert wfdb.rdrecord(str(tmp_path / "run0001_0001")).sig_len > 0


@posix_only
def test_a_stalled_terminal_delays_neither_an_alarm_nor_the_stop(tmp_path):
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    os.write(write_end, bytes(1 << 20))  # takes as much as fits
    os.set_blocking(write_end, True)
    with Mosquitto(tmp_path) as broker, Listener(broker.port, "ecg/+/alarm") as heard:
        command = [*ECGMON, "run", "--headless", "--json", "--speed", "40", "--mqtt", broker.url]
        with subprocess.Popen(command, stdout=write_end, stderr=write_end) as process:
            try:
                wait_until(lambda: alarms(heard.payloads("alarm"), "vf"), PATIENCE_S)
                process.terminate()
                assert process.wait(PATIENCE_S) == 0
            finally:
                process.kill()
    os.close(read_end)
    os.close(write_end)


@posix_only
def test_a_first_start_says_that_it_is_compiling_and_can_be_stopped_meanwhile(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with Running("--headless", env=environment, stderr=subprocess.PIPE) as run:
        assert run.process.stderr.readline().startswith(b"Compiling")
        run.process.send_signal(signal.SIGINT)
        assert (run.wait(), run.events) == (0, [])


def test_it_ends_quietly_when_its_reader_goes():
    command = [*ECGMON, "run", *HEADLESS, "--json", "--speed", "max"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.stdout.close()
            assert process.wait(PATIENCE_S) == 0
            assert b"Traceback" not in process.stderr.read()
        finally:
            process.kill()


@pytest.mark.parametrize(
    "sabotage",
    [
        "from monitor.analysis.analysis import Analysis; Analysis.feed = lambda *_: 1 / 0",
        "import monitor.live.monitor as m, threading; start = m.Monitor.start; "
        "m.Monitor.start = lambda self: (start(self), threading.Thread(target=lambda: 1 / 0).start())",
    ],
    ids=["the analysis, again and again", "a thread that dies"],
)
def test_a_fault_that_it_cannot_mend_is_an_alarm_and_exit_status_1(sabotage):
    command = [sys.executable, "-c", f"{sabotage}; from monitor.cli import main; main()", "run", "--json"]
    result = subprocess.run([*command, *HEADLESS], capture_output=True, text=True, timeout=PATIENCE_S)
    assert result.returncode == 1
    assert alarms(parse_lines(result.stdout), "internal_error")
    assert "ZeroDivisionError" in result.stderr
