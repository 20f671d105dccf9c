import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.mqtt.subscribing.messages import Message, Rejected, parse_message, short_line
from monitor.mqtt.topics import QOS
from tests.support.beds import as_active, make_alarm, make_event

WAVE = {"v": 1, "bed": "bed-1", "t": 1.0, "fs_hz": 250, "unit": "uV", "samples": [1, None, -3]}
GOOD = {
    "alarm": make_alarm(),
    "active": {"v": 1, "bed": "bed-1", "alarms": [as_active(make_alarm())]},
    "beat": make_event("beat", at=1.0, label="V", rr_ms=None),
    "vitals": make_event("vitals", hr_bpm=None, rhythm="unreadable"),
    "wave": WAVE,
}


def parse(name, content, bed="bed-1"):
    return parse_message(
        f"ecg/{bed}/{name}", content if isinstance(content, bytes) else json.dumps(content).encode()
    )


@pytest.mark.parametrize("name", GOOD)
def test_good_messages_pass_with_fields_that_are_not_known_yet(name):
    content = {**GOOD[name], "added_later": [1]}
    assert parse(name, content) == Message("bed-1", name, content, False)


def test_an_unknown_kind_passes_and_an_unknown_type_or_topic_is_ignored():
    assert parse("alarm", {**make_alarm(), "kind": "st_elevation"}).payload["kind"] == "st_elevation"
    assert parse("alarm", make_event("note")) is None
    assert parse("spo2", {"v": 1}) is None


def test_a_bed_cannot_speak_for_another():
    assert parse("alarm", make_alarm(bed="bed-2")).payload["bed"] == "bed-1"


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("alarm", b"", "truncated"),
        ("alarm", b'{"v": 1, "message": "\xff"}', "utf-8"),
        ("alarm", [], "object"),
        ("alarm", b'{"v": 1, "x": ' + b"[" * 30_000 + b"]" * 30_000 + b"}", "nested"),
        ("alarm", b'{"v": 1, "x": ' + b"[" * 100 + b"]" * 100 + b"}", "nested"),
        ("alarm", make_alarm(message="x" * 100_000), "oversized"),
        ("alarm", make_alarm(v=2), "newer"),
        ("alarm", make_alarm(v=True), "version"),
        ("alarm", make_alarm(priority="urgent"), "priority"),
        ("alarm", make_alarm(id=["a"]), "id"),
        ("alarm", make_alarm(onset=10**400), "onset"),
        ("active", {"v": 1, "alarms": [3]}, "alarms"),
        ("vitals", make_event("vitals", hr_bpm="<b>0</b>"), "hr_bpm"),
        ("vitals", make_event("vitals", hr_bpm=float("nan")), "malformed"),
        ("wave", {**WAVE, "fs_hz": 0}, "fs_hz"),
        ("wave", {**WAVE, "samples": [2**70]}, "samples"),
        ("status", b"<h1>online</h1>", "neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_messages_are_rejected_with_a_reason(name, content, reason):
    rejected = parse(name, content)
    assert isinstance(rejected, Rejected)
    assert reason in rejected.reason.lower()


def test_a_bed_id_with_control_characters_is_rejected_in_printable_words():
    rejected = parse("status", b"online", bed="\x1b[2J")
    assert isinstance(rejected, Rejected)
    assert "".join(rejected).isprintable()


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=5,
)


@pytest.mark.parametrize("name", GOOD)
@given(data=st.data())
def test_no_value_in_any_field_raises(name, data):
    field = data.draw(st.sampled_from(sorted(GOOD[name])))
    assert isinstance(parse(name, {**GOOD[name], field: data.draw(json_values)}), Message | Rejected | None)


@given(st.sampled_from(sorted(QOS)), st.binary(min_size=1))
def test_random_bytes_are_rejected(name, payload):
    assert isinstance(parse(name, payload), Rejected)


def test_short_line_gives_one_short_line():
    assert short_line("a\x1b[0m\n\u202eb").isprintable()
    assert short_line("x" * 500, 10) == "xxxxxxxxx…"
