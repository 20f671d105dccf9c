import json
import re

import jinja2
import msgspec

from monitor.mqtt.publishing.home_assistant import discovery_messages
from tests.support.beds import Bed, as_active, make_alarm, make_event
from tests.support.brokers import Listener, wait_until

ALARMS = ["asystole", "vf", "vt", "extreme_tachy", "extreme_brady", "pvc", "unmonitored", "high_alarm"]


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
    all_off = dict.fromkeys(ALARMS, "OFF")
    with Bed(settings) as bed:
        bed.wait_connected()
        with Listener(mosquitto.port, "#") as heard:
            bed.publish(make_event("vitals", hr_bpm=72, rhythm="bigeminy"))
            bed.publish_active([as_active(make_alarm("pvc"))])
            expected = {"heart_rate": "72", "rhythm": "bigeminy", **all_off, "pvc": "ON"}
            wait_until(lambda: entity_states(heard) == expected)

            bed.publish(make_event("vitals", hr_bpm=None, rhythm="vf"))
            bed.publish_active([as_active(make_alarm("vf"))])
            expected = {"heart_rate": "None", "rhythm": "vf", **all_off, "vf": "ON", "high_alarm": "ON"}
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
