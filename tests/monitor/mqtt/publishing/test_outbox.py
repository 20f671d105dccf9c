import sqlite3
from contextlib import closing, contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.mqtt.broker_settings import Address
from monitor.mqtt.publishing.outbox import CAPACITY, Outbox
from monitor.mqtt.publishing.outbox_file import FORMAT_VERSION, outbox_path
from tests.support.brokers import wait_until

LOWEST_FIRST = ["low", "medium", "high"]


@contextmanager
def opened(path, notices=None, **options):
    outbox = Outbox(
        path, on_change=lambda: None, on_notice=([] if notices is None else notices).append, **options
    )
    outbox.start()
    wait_until(lambda: outbox.loaded)
    yield outbox
    assert outbox.close(30)


def payloads(outbox):
    return [row.payload for row in outbox.oldest(len(outbox))]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "outbox.sqlite"


@given(runs=st.lists(st.lists(st.sampled_from([*LOWEST_FIRST, "deliver"]), max_size=15), max_size=4))
def test_it_equals_a_plain_list_through_deliveries_overflows_and_restarts(tmp_path_factory, runs):
    path = tmp_path_factory.mktemp("outbox") / "outbox.sqlite"
    expected, lost_count, number = [], 0, 0
    for steps in [*runs, []]:
        with opened(path, capacity=5) as outbox:
            for step in steps:
                if step != "deliver":
                    number += 1
                    outbox.add(step, b"%d" % number)
                    expected.append((step, b"%d" % number))
                elif expected:
                    outbox.delivered(outbox.oldest(1)[0])
                    del expected[0]
                if len(expected) > 5:
                    expected.remove(min(expected, key=lambda event: LOWEST_FIRST.index(event[0])))
                    lost_count += 1
            assert payloads(outbox) == [payload for _, payload in expected]
            assert outbox.lost_count == lost_count


def test_it_holds_100_000_events_and_then_drops_the_oldest_low_one(path):
    with opened(path) as outbox:
        outbox.add("high", b"first")
        for number in range(CAPACITY):
            outbox.add("low", b"%d" % number)
    with opened(path) as outbox:
        assert (len(outbox), outbox.lost_count) == (100_000, 1)
        assert [row.payload for row in outbox.oldest(2)] == [b"first", b"1"]


def test_each_broker_bed_and_origin_has_its_own_file_in_one_folder():
    ward = Address("ward", 1883)
    keys = [(ward, bed, "live") for bed in ("a", "A", "a:", "a?", "..", "..\\x")]
    keys += [(ward, "a", "demo"), (Address("ward", 1884), "a", "live"), (Address("lab", 1883), "a", "live")]
    paths = [outbox_path(*key) for key in keys]
    assert len({path.name.lower() for path in paths}) == len(keys)
    assert len({path.parent for path in paths}) == 1


def test_two_monitors_keep_separate_files_and_the_next_run_gathers_both(path):
    with opened(path) as first, opened(path) as second:
        first.add("high", b"first")
        second.add("high", b"second")
        assert first.path != second.path
    for _ in range(2):
        with opened(path) as outbox:
            assert payloads(outbox) == [b"first", b"second"]


def test_a_damaged_file_is_set_aside_and_reported(path):
    path.write_bytes(b"not a database" * 100)
    notices = []
    with opened(path, notices) as outbox:
        outbox.add("high", b"new")
    assert "damaged" in notices[0]
    assert path.with_suffix(".damaged-1").read_bytes() == b"not a database" * 100
    with opened(path) as outbox:
        assert payloads(outbox) == [b"new"]


def test_a_newer_format_is_left_untouched(path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"CREATE TABLE future (x); PRAGMA user_version = {FORMAT_VERSION + 1}")
    before, notices = path.read_bytes(), []
    with opened(path, notices) as outbox:
        outbox.add("high", b"new")
    assert "newer ecgmon" in notices[0]
    assert path.read_bytes() == before
    with opened(path) as outbox:
        assert payloads(outbox) == [b"new"]
