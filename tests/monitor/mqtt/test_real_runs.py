"""`ecgmon run` from end to end, with every event held to the published schema."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator, ValidationError

from drivers.source import Block, SampleState
from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.kinds import KINDS
from monitor.alarms.limits import AlarmLimits
from monitor.live import Monitor
from monitor.mqtt import Message
from monitor.mqtt.subscribing.messages import parse_message
from monitor.settings import Settings
from tests.support.beds import ids, make_alarm, make_event
from tests.support.brokers import LOOPBACK, Listener, find_program, wait_until
from tests.support.running import Follower, HandFedBoard, Running, alarms, ecgmon, parse_lines
from tests.support.schema import SCHEMA, check_event, check_payload, documented_fields
from tests.support.watching import Printing, watch
from tools.schema import schema


def of_type(events, event_type):
    return [event for event in events if event["type"] == event_type]


def test_the_demo_at_full_speed_delivers_every_event_and_all_fit_the_schema(mosquitto, tmp_path):
    with Listener(mosquitto.port) as heard:
        arguments = ["--speed", "max", "--duration", 120, "--record", tmp_path / "recording"]
        run = ecgmon("run", "--headless", "--json", "--mqtt", mosquitto.url, *arguments)
        assert run.returncode == 0, run.stderr
        wait_until(lambda: heard.payloads("status") == ["online", "offline"])

    events = parse_lines(run.stdout)
    assert alarms(events, "vf")
    for name in ("alarm", "beat", "vitals"):
        assert heard.payloads(name) == of_type(events, name)
    recorded = [
        line for path in tmp_path.glob("recording/**/*.jsonl") for line in path.read_text().splitlines()
    ]
    assert recorded
    for event in events + [json.loads(line) for line in recorded]:
        check_event(event)
    for name in ("active", "wave"):
        assert heard.payloads(name)
        for payload in heard.payloads(name):
            check_payload(name, payload)
    assert all(isinstance(parse_message(*message[:2]), Message) for message in heard.messages)


def test_a_boards_faults_and_the_operators_actions_fit_the_schema(tmp_path):
    board = HandFedBoard()
    monitor = Monitor("board", source=board, record=tmp_path)
    follower = Follower(monitor)
    with monitor:
        board.send(20)
        follower.until_time(19)
        monitor.relearn()
        monitor.set_limits(AlarmLimits(off=("pvc",)))
        board.do(Block.gap(1800, 2, SampleState.LEAD_OFF))
        follower.until(lambda events: alarms(events, "lead_off"))
        monitor.acknowledge()
        board.present_faults["rate_mismatch"] = "It sends 300 samples a second"
        follower.until(lambda events: alarms(events, "rate_mismatch"))
        monitor.deliver(lambda: False)

    recorded = [event for path in tmp_path.rglob("*.jsonl") for event in parse_lines(path.read_text())]
    assert {"relearn", "limits"} <= {event["type"] for event in recorded}
    assert alarms(recorded, "lead_off", "acknowledged")
    for event in follower.events + recorded:
        check_event(event)


def test_analyze_of_recordings_with_vf_pvcs_and_noise_fits_the_schema(data_dir, tmp_path):
    records = [data_dir / "cudb" / "cu01", data_dir / "cudb" / "cu02", data_dir / "mitdb" / "207"]
    assert ecgmon("analyze", *records, "--duration", 300, "--out", tmp_path, "--jobs", 1).returncode == 0
    events = [event for path in tmp_path.glob("*.jsonl") for event in parse_lines(path.read_text())]
    assert alarms(events, "vf")
    for event in events:
        check_event(event)


def test_mosquitto_sub_hears_a_recordings_alarms(mosquitto, data_dir):
    mosquitto.publish("ecg/ready", "ready", retain=True)
    with Printing(
        find_program("mosquitto_sub"), "-h", LOOPBACK, "-p", mosquitto.port, "-t", "ecg/#"
    ) as heard:
        heard.wait_for("ready")
        arguments = ["--headless", "--speed", "max", "--duration", 60, "--mqtt", mosquitto.url]
        assert ecgmon("run", data_dir / "mitdb" / "208", *arguments).returncode == 0
        heard.wait_for('"type":"alarm"', '"kind":"pvc"', '"state":"raised"')


def test_watch_in_a_second_terminal_hears_every_alarm_with_no_broker_installed(vacant):
    environment = {**os.environ, "ECGMON_EMBEDDED_PORT": str(vacant.embedded_port)}
    with watch("--json", env=environment) as watcher:
        watcher.wait_for("No broker")
        run = ecgmon("run", "--headless", "--json", "--speed", "max", "--duration", 120, env=environment)
        watcher.wait_for('"offline"')

    sent = of_type(parse_lines(run.stdout), "alarm")
    assert alarms(sent, "vf")
    assert ids(of_type(parse_lines("".join(watcher.out)), "alarm")) == ids(sent)


def test_without_a_broker_the_alarms_are_raised_and_survive_a_kill(mosquitto):
    mosquitto.stop()
    with Running("--headless", "--speed", 20, mqtt=mosquitto.url, stderr=subprocess.DEVNULL) as run:
        run.until(lambda events: alarms(events, "broker_lost") and alarms(events, "pvc"))
        raised = of_type(run.events, "alarm")
        outbox = Path(os.environ["XDG_STATE_HOME"])
        last_id = raised[-1]["id"].encode()
        wait_until(lambda: any(last_id in path.read_bytes() for path in outbox.rglob("*.sqlite*")))
        time.sleep(0.5)  # from the first of a transaction's pages to its last
    mosquitto.start()

    with Listener(mosquitto.port) as heard:
        ecgmon("run", "--headless", "--duration", 1, "--speed", "max", "--mqtt", mosquitto.url)
        wait_until(lambda: heard.payloads("alarm")[: len(raised)] == raised)
    for event in raised:
        check_event(event)


def test_the_schema_is_valid_and_agrees_with_the_code_and_the_manual():
    Draft202012Validator.check_schema(SCHEMA)
    assert schema() == SCHEMA, "run python -m tools.schema"
    docs = Path(__file__).parents[3] / "docs"
    manual = "".join((docs / page).read_text(encoding="utf-8") for page in ("events.md", "mqtt.md"))
    shapes = ("beat", "vitals", "action", "active_alarm", "active", "wave")
    names = {*KINDS, *(field for shape in shapes for field in documented_fields(shape))}
    assert {name for name in names if f"`{name}`" not in manual} == set()


@pytest.mark.parametrize(
    "event",
    [
        make_alarm(priority="urgent"),
        make_alarm(v=2),
        make_alarm(bed="a/b"),
        make_alarm(time="noon"),
        make_event("beat", at=1.0, label="N", rr_ms=0),
        make_event("vitals", hr_bpm=60),
    ],
)
def test_the_schema_refuses_wrong_events(event):
    validator = Draft202012Validator(SCHEMA)
    validator.validate(make_alarm())
    with pytest.raises(ValidationError):
        validator.validate(event)


def test_sight_lost_and_regained_in_asystole_is_never_calm_on_the_active_topic_or_in_watch(mosquitto):
    def gravest():
        firsts = (active["alarms"][:1] for active in heard.payloads("active"))
        return [first[0]["kind"] if first else None for first in firsts]

    board, settings = HandFedBoard(), Settings(announcing=AnnouncingSettings(latch_s=0))
    with (
        watch("--mqtt", mosquitto.url, "--priority", "high") as watcher,
        Listener(mosquitto.port) as heard,
        Monitor("board", None, settings, source=board, broker=mosquitto.settings),
    ):
        watcher.wait_for("online")
        board.send(20)
        for feed, kind in [(board.feed_flat_line, "asystole"), (board.feed_lead_off, "unmonitored")] * 2:
            for _ in range(100):
                feed(0.1)
            wait_until(lambda kind=kind: gravest()[-1:] == [kind])
        watcher.wait_for("***", "unmonitored raised")
        watcher.wait_for("asystole cleared (superseded by")
    assert set(gravest()[gravest().index("asystole") :]) == {"asystole", "unmonitored"}
    for active in heard.payloads("active"):
        check_payload("active", active)
