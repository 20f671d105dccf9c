import json
import re

import jinja2
import msgspec
import pytest

from monitor.mqtt.publishing.home_assistant import discovery_messages
from tests.support.beds import Bed, as_active, make_alarm, make_event
from tests.support.brokers import Listener, wait_until

ALARMS = [
    "asystole",
    "vf",
    "vt",
    "extreme_tachy",
    "extreme_brady",
    "pvc",
    "unmonitored",
    "qtc_high",
    "st_shift",
]
WAVES = {"pr_ms": 160.0, "qrs_ms": 92.0, "qt_ms": 400.0, "qtc_ms": 425.0, "st_mv": -0.05}
ANY_HIGH = ["high_alarm", "high_alarm_present"]


def entity_states(heard):
    """Each announced entity's template, rendered on the last message of its state topic."""
    latest = {message.topic: message.payload for message in list(heard.messages)}
    entities = {
        topic.split("/")[3]: json.loads(latest[topic]) for topic in latest if topic.endswith("/config")
    }
    return {
        key: jinja2.Template(entity["value_template"]).render(
            value_json=json.loads(latest[entity["state_topic"]])
        )
        for key, entity in entities.items()
        if entity["state_topic"] in latest and latest.get(entity["availability_topic"]) == b"online"
    }


def test_the_entities_follow_the_bed(mosquitto):
    settings = msgspec.structs.replace(mosquitto.settings, home_assistant=True)
    all_off = dict.fromkeys(ALARMS + ANY_HIGH, "OFF")
    with Bed(settings) as bed:
        bed.wait_connected()
        with Listener(mosquitto.port, "#") as heard:
            bed.publish(make_event("vitals", hr_bpm=72, rhythm="bigeminy", **WAVES))
            bed.publish_active([as_active(make_alarm("pvc"))])
            expected = {"heart_rate": "72", "rhythm": "bigeminy", **all_off, "pvc": "ON"}
            expected |= {name: str(value) for name, value in WAVES.items()}
            wait_until(lambda: entity_states(heard) == expected)

            bed.publish(make_event("vitals", hr_bpm=None, rhythm="vf", **dict.fromkeys(WAVES)))
            bed.publish_active([as_active(make_alarm("vf"))])
            expected = {"heart_rate": "None", "rhythm": "vf", **all_off, "vf": "ON"}
            expected |= dict.fromkeys(ANY_HIGH, "ON") | dict.fromkeys(WAVES, "None")
            wait_until(lambda: entity_states(heard) == expected)

            bed.publish_active([as_active(make_alarm("unmonitored"))])
            expected |= {"vf": "OFF", "unmonitored": "ON"}
            wait_until(lambda: entity_states(heard) == expected)

            announced = len(heard.payloads("config"))
            mosquitto.publish("homeassistant/status", "online")
            wait_until(lambda: len(heard.payloads("config")) >= announced + len(expected))


def test_discovery_is_off_by_default(mosquitto):
    with Listener(mosquitto.port, "#") as heard:
        with Bed(mosquitto.settings) as bed:
            bed.wait_connected()
        wait_until(lambda: "offline" in heard.payloads("status"))
    assert heard.payloads("config") == []


def test_ids_are_legal_and_distinct_for_any_bed_and_a_demo_is_named_so():
    messages = [
        item for bed in ("a b", "a.b", "a_b", "床") for item in discovery_messages(bed, "demo").items()
    ]
    assert all(re.fullmatch(r"homeassistant/\w+/[\w-]+/\w+/config", topic, re.ASCII) for topic, _ in messages)
    assert len({entity["unique_id"] for _, entity in messages}) == len(messages)
    assert all(entity["device"]["name"].endswith("(demo)") for _, entity in messages)


def rendered(origin, key, message, template="value_template"):
    (entity,) = (each for topic, each in discovery_messages("bed-1", origin).items() if f"/{key}/" in topic)
    return jinja2.Template(entity[template]).render(value_json=message)


def test_a_demo_has_its_own_ids_and_never_turns_on_a_patients_entity():
    ids = [
        entity["unique_id"]
        for bed, origin in [("bed-1", "live"), ("bed-1", "demo"), ("bed-1", "replay"), ("demo_bed-1", "live")]
        for entity in discovery_messages(bed, origin).values()
    ]
    assert (ids[0], len(set(ids))) == ("ecgmon_bed-1_heart_rate", len(ids))
    message = {"origin": "demo", "alarms": [as_active(make_alarm("vf"))], "hr_bpm": 72}
    assert [rendered(origin, "vf", message) for origin in ("demo", "live")] == ["ON", "None"]
    assert [rendered(origin, "heart_rate", message) for origin in ("demo", "live")] == ["72", "None"]


@pytest.mark.parametrize("latched", [True, False])
def test_a_latched_alarm_can_be_told_from_a_present_one(latched):
    message = {"origin": "live", "alarms": [as_active(make_alarm("vf"), latched=latched)]}
    assert rendered("live", "high_alarm", message) == "ON"
    assert rendered("live", "high_alarm_present", message) == ("OFF" if latched else "ON")
    attributes = json.loads(rendered("live", "vf", message, "json_attributes_template"))
    assert attributes == {"present": not latched, "latched": latched, "acknowledged": False}
    assert not any(json.loads(rendered("live", "vt", message, "json_attributes_template")).values())


def test_every_entity_expires_and_a_living_bed_renews_it_without_filling_a_queue(mosquitto):
    assert all(entity["expire_after"] < 15 for entity in discovery_messages("bed-1", "live").values())
    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings):
        wait_until(lambda: any(m.topic.endswith("active") and m.qos == 0 for m in list(heard.messages)))


def test_a_new_origin_is_announced(mosquitto):
    settings = msgspec.structs.replace(mosquitto.settings, home_assistant=True)
    with Listener(mosquitto.port, "homeassistant/#") as heard, Bed(settings, origin="demo") as bed:
        wait_until(lambda: heard.messages)
        bed.origin = "replay"
        wait_until(lambda: any("ecgmon-replay_" in message.topic for message in list(heard.messages)))
