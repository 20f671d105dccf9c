import json
import signal

import pytest
from click.testing import CliRunner

from monitor.cli import cli
from monitor.mqtt import BrokerSettings
from tests.support.beds import Bed, as_active, make_alarm
from tests.support.brokers import free_port
from tests.support.watching import watch


def test_it_tells_of_active_and_new_alarms_beds_and_the_broker_and_survives_bad_messages(mosquitto):
    with Bed(mosquitto.settings) as bed:
        bed.publish_active([as_active(make_alarm("vt"), latched=True)])
        bed.wait_connected()
        with watch("--mqtt", mosquitto.url) as watcher:
            watcher.wait_for("bed-1", "high", "vt active (latched)", "[REPLAY]")
            for bad in (b"{", b"x" * 1_000_000, make_alarm(v=2)):
                mosquitto.publish("ecg/bed-1/alarm", bad)
            alarm = make_alarm("vf", message="look\x1b[2J\nhere")
            bed.send([alarm, alarm])
            bed.close(5)
            watcher.wait_for("bed-1", "offline", "Ventricular tachycardia")
            mosquitto.stop()
            watcher.wait_for("Broker lost")
            watcher.process.send_signal(signal.SIGINT)
            assert watcher.wait() == 0

    [line] = [line for line in watcher.out if "vf raised" in line]
    assert "here" in line
    assert "\x1b" not in line
    assert len(watcher.err) == 3
    assert all(line.startswith("Ignored a message on ecg/bed-1/alarm") for line in watcher.err)


def test_json_gives_the_events_that_pass_the_filters_and_those_missed_while_away(mosquitto):
    arguments = ["--mqtt", mosquitto.url, "--json", "--client-id", "pager", "--priority", "medium"]
    arguments += ["--bed", "a", "--bed", "b"]
    with watch(*arguments) as watcher:
        watcher.wait_for("Connected")
        watcher.process.terminate()
        assert watcher.wait() == 0
    missed = [
        make_alarm(kind, bed=bed) for kind, bed in [("pvc", "a"), ("vf", "c"), ("pause", "a"), ("vf", "b")]
    ]
    for alarm in missed:
        mosquitto.publish(f"ecg/{alarm['bed']}/alarm", alarm)
    with watch(*arguments) as watcher:
        watcher.wait_for(missed[-1]["id"])

    assert [json.loads(line) for line in watcher.out] == missed[2:]


def test_started_before_the_monitor_it_finds_the_embedded_broker():
    port = free_port()
    with watch("--embedded-port", port) as watcher:
        watcher.wait_for("No broker is listening")
        with Bed(BrokerSettings(embedded_port=port)) as bed:
            bed.publish(make_alarm("asystole"))
            watcher.wait_for("asystole raised")


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--mqtt", "off"], "--mqtt"),
        (["--mqtt", "ward"], "mqtt://HOST"),
        (["--bed", "a/#"], "leave out"),
        (["--client-id", ""], "--client-id"),
        (["--mqtt-user", "a", "--mqtt-password-file", "absent"], "--mqtt-password-file"),
        (["--mqtt-ca", "ca.pem"], "mqtts://"),
    ],
)
def test_a_mistake_exits_2_with_one_line(arguments, cure):
    result = CliRunner().invoke(cli, ["watch", "--embedded-port", str(free_port()), *arguments])
    assert result.exit_code == 2
    assert cure in result.stderr
    assert result.stderr.count("\n") == 1
