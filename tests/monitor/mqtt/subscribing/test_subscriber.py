import pytest

from monitor.mqtt import LinkChange, Message, Rejected, Subscriber
from monitor.mqtt.subscribing import subscriber as subscriber_module
from tests.support.beds import make_alarm, make_event
from tests.support.brokers import Relay, publish, wait_until


def collect_until(subscriber, is_last):
    items = []
    wait_until(lambda: items.extend(subscriber.drain(0.1)) or any(map(is_last, items)))
    return items


def alarms_until(subscriber, last):
    items = collect_until(subscriber, lambda item: getattr(item, "payload", None) == last)
    return [item.payload for item in items if isinstance(item, Message) and item.topic == "alarm"]


def test_repeats_and_rubbish_are_dropped_and_order_is_kept(broker):
    first, second = make_alarm("vt"), make_alarm("vf")
    with Subscriber(broker, beds=["bed-1"]) as subscriber:
        wait_until(lambda: subscriber.connected)
        for payload in (first, first, b"x" * 2_000_000, first, second):
            publish(broker.address.port, "ecg/bed-1/alarm", payload)
        items = collect_until(subscriber, lambda item: getattr(item, "payload", None) == second)

    assert [type(item) for item in items] == [LinkChange, Message, Rejected, Message]
    assert [items[1].payload, items[3].payload] == [first, second]


def test_with_a_client_id_it_receives_what_it_missed_from_the_beds_now_asked_for(broker):
    with Subscriber(broker, client_id="pager") as subscriber:
        wait_until(lambda: subscriber.connected)
    missed = [make_alarm(bed="bed-2"), make_alarm("vt"), make_alarm("vf")]
    for alarm in missed:
        publish(broker.address.port, f"ecg/{alarm['bed']}/alarm", alarm)
    with Subscriber(broker, client_id="pager", beds=["bed-1"]) as subscriber:
        assert alarms_until(subscriber, missed[-1]) == missed[1:]


def test_it_reports_a_lost_broker_and_subscribes_again(mosquitto):
    with Subscriber(mosquitto.settings) as subscriber:
        collect_until(subscriber, lambda change: change.connected)
        mosquitto.stop(kill=True)
        collect_until(subscriber, lambda change: not change.connected)
        mosquitto.start()
        wait_until(lambda: subscriber.connected)
        mosquitto.publish("ecg/bed-1/alarm", alarm := make_alarm())
        assert alarms_until(subscriber, alarm) == [alarm]


def test_it_notices_a_broker_that_has_gone_silent(mosquitto, monkeypatch):
    monkeypatch.setattr("monitor.mqtt.connection.KEEP_ALIVE_S", 1)
    with Relay(mosquitto.port) as relay, Subscriber(relay.settings) as subscriber:
        collect_until(subscriber, lambda change: change.connected)
        relay.stall()
        assert (
            "stopped answering" in collect_until(subscriber, lambda change: not change.connected)[0].message
        )


@pytest.mark.parametrize("flood", [make_event("vitals"), b"rubbish"], ids=["vitals", "rubbish"])
def test_a_reader_that_falls_behind_loses_no_alarm(mosquitto, monkeypatch, flood):
    monkeypatch.setattr(subscriber_module, "_MAX_WAITING_OTHERS", 3)
    with Subscriber(mosquitto.settings, topics=["alarm", "vitals"]) as subscriber:
        wait_until(lambda: subscriber.connected)
        mosquitto.publish("ecg/bed-1/alarm", first := make_alarm())
        for _ in range(10):
            mosquitto.publish("ecg/bed-1/vitals", flood)
        mosquitto.publish("ecg/bed-1/alarm", last := make_alarm())
        assert alarms_until(subscriber, last) == [first, last]
