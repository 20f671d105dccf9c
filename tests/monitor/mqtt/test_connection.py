import asyncio

from monitor.mqtt import connection
from monitor.mqtt.connection import Backoff
from tests.support.beds import Bed, make_alarm
from tests.support.brokers import Listener, wait_until


def test_the_backoff_grows_is_random_and_never_exceeds_5_s():
    backoff = Backoff()
    waits_s = [backoff.next_wait_s() for _ in range(2000)]
    assert waits_s[0] <= 0.1 < 4 < max(waits_s) <= 5
    assert len(set(waits_s)) > 1000


def test_only_a_connection_that_lasted_resets_the_backoff(monkeypatch):
    backoff = Backoff()
    for _ in range(10):
        backoff.connected()
        last_wait_s = backoff.next_wait_s()
    assert last_wait_s > 1
    monkeypatch.setattr(connection, "_STEADY_CONNECTION_S", 0)
    backoff.connected()
    assert backoff.next_wait_s() <= 0.1


def test_it_works_where_the_default_loop_cannot_watch_sockets_as_on_windows(vacant, monkeypatch):
    class LoopWithoutReaders(asyncio.SelectorEventLoop):
        def add_reader(self, *args):
            raise NotImplementedError

    monkeypatch.setattr(asyncio.events, "new_event_loop", LoopWithoutReaders)
    monkeypatch.setattr(asyncio, "new_event_loop", LoopWithoutReaders)
    with Bed(vacant) as bed:
        bed.wait_connected()
        with Listener(vacant.address.port) as heard:
            bed.publish(make_alarm())
            wait_until(heard.alarm_ids)
