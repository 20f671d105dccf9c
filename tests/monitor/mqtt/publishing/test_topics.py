"""What a bed publishes, against both brokers."""

import numpy as np

from tests.support.beds import Bed, as_active, ids, make_alarm, make_event
from tests.support.brokers import Listener, publish, wait_until

OWN = "ecg/bed-1/#"


def test_each_topic_has_its_payload_and_qos(broker):
    alarm, beat, vitals = (
        make_alarm(),
        make_event("beat", at=12.1, label="N"),
        make_event("vitals", hr_bpm=None),
    )
    with Listener(broker.address.port, OWN) as heard, Bed(broker) as bed:
        bed.wait_connected()
        bed.send([alarm, beat, vitals])
        bed.publish_active([as_active(alarm)])
        bed.publish_wave("run-1", 3.0, np.full(50, 0.25, np.float32), "II", True)
        wait_until(lambda: heard.payloads("wave") and heard.payloads("active")[-1]["alarms"])

    assert [heard.payloads(name) for name in ("alarm", "beat", "vitals")] == [[alarm], [beat], [vitals]]
    assert heard.payloads("active")[-1]["alarms"] == [as_active(alarm)]
    wave = {"v": 1, "bed": "bed-1", "run_id": "run-1", "t": 3.0, "lead": "II", "fs_hz": 250, "unit": "uV"}
    assert heard.payloads("wave") == [{**wave, "samples": [250] * 50}]
    qos = {message.topic.removeprefix("ecg/bed-1/"): message.qos for message in heard.messages}
    assert qos == {"alarm": 1, "active": 1, "status": 1, "beat": 0, "vitals": 0, "wave": 0}
    assert bed.raised == []


def test_vitals_after_the_last_wave_are_sent_all_the_same(mosquitto):
    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings) as bed:
        bed.publish_wave("run-1", 0.0, np.zeros(50, np.float32), "II", True)
        wait_until(lambda: heard.payloads("wave"))
        sent = bed.send([make_event("vitals", hr_bpm=60)])
        wait_until(lambda: heard.payloads("vitals") == sent)


def test_only_state_is_retained_and_a_clean_exit_says_offline(broker):
    with Bed(broker) as bed:
        bed.wait_connected()
        bed.publish(make_event("vitals", hr_bpm=60))
        with Listener(broker.address.port, OWN) as during:
            wait_until(lambda: during.payloads("status") == ["online"])
    with Listener(broker.address.port, OWN) as after:
        publish(broker.address.port, "ecg/bed-1/end", "{}")
        wait_until(lambda: after.payloads("end"))

    assert after.payloads("status") == ["offline"]
    assert {message.topic for message in after.messages if message.retained} == {
        "ecg/bed-1/status",
        "ecg/bed-1/active",
    }


def test_closing_at_once_delivers_alarms_from_before_the_first_connection(broker):
    with Listener(broker.address.port, OWN) as heard:
        bed = Bed(broker)
        alarms = bed.send([make_alarm(kind) for kind in ("pvc", "vf", "pause") * 200])
        bed.start()
        assert bed.close(30) == 0
        wait_until(lambda: "offline" in heard.payloads("status"))

    assert ids(heard.payloads("alarm")) == ids(alarms)


def test_a_late_will_of_an_earlier_run_is_corrected(broker):
    with Listener(broker.address.port, OWN) as heard, Bed(broker):
        wait_until(lambda: heard.payloads("status") == ["online"])
        publish(broker.address.port, "ecg/bed-1/status", "offline", retain=True)
        wait_until(lambda: heard.payloads("status") == ["online", "offline", "online"])


def test_rubbish_on_its_own_topics_does_not_disturb_a_bed(broker):
    with Listener(broker.address.port, OWN) as heard, Bed(broker) as bed:
        bed.wait_connected()
        for rubbish in (b"\xff\xfe", b"[" * 50_000, b'{"monitor_id": 3}', b'{"monitor_id": "\xff"}', b""):
            publish(broker.address.port, "ecg/bed-1/active", rubbish)
        bed.publish(make_alarm())
        wait_until(heard.alarm_ids)

    assert bed.raised == []


def test_two_monitors_with_one_bed_id_are_both_told_and_both_deliver(broker):
    with Listener(broker.address.port, OWN) as heard, Bed(broker) as first:
        first.wait_connected()
        with Bed(broker) as second:
            for bed in (first, second):
                assert "same bed id, bed-1" in wait_until(lambda bed=bed: bed.faults.get("duplicate_bed"))
            alarms = first.send([make_alarm("vf")]) + second.send([make_alarm("vt")])
            wait_until(lambda: set(heard.alarm_ids()) == set(ids(alarms)))
        wait_until(lambda: not first.faults and heard.payloads("status")[-2:] == ["offline", "online"])

    assert {kind for kind, _ in first.raised + second.raised} == {"duplicate_bed"}


def test_a_restarted_monitor_does_not_take_its_retained_state_for_a_twin(broker):
    for _ in range(2):
        with Bed(broker) as bed:
            bed.wait_connected()
        assert bed.raised == []
