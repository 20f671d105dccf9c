"""Listening to beds from a background thread."""

import asyncio
import heapq
import secrets
import threading
from collections import deque
from collections.abc import Sequence
from itertools import count
from typing import Self

import aiomqtt

from monitor.mqtt.broker_settings import BrokerSettings, check_bed_id
from monitor.mqtt.connection import MAX_BACKOFF_S, Backoff, BrokerError, Client, connect
from monitor.mqtt.credentials import load_credentials
from monitor.mqtt.loop import NetworkThread, first_to_finish
from monitor.mqtt.subscribing.messages import LinkChange, Message, Rejected, parse_message, short_line
from monitor.mqtt.subscribing.recent import RecentKeys
from monitor.mqtt.topics import QOS, bed_topic

Received = Message | LinkChange | Rejected

_MAX_WAITING_ALARMS = 100_000
_MAX_WAITING_OTHERS = 5_000
# Subscribers are few, and should be back before the beds send their backlog.
_MAX_BACKOFF_S = MAX_BACKOFF_S / 5
_MAX_EMBEDDED_BACKOFF_S = 0.25


class Subscriber:
    """Delivers checked messages without repeats, and reconnects by itself.

    With a `client_id`, the broker keeps the alarms that arrive while this subscriber is away.
    """

    def __init__(
        self,
        broker: BrokerSettings,
        *,
        topics: Sequence[str] = ("alarm", "active", "status"),
        beds: Sequence[str] = (),
        client_id: str | None = None,
    ) -> None:
        self.connected = False
        self._address = broker.address
        self._credentials = load_credentials(broker)
        self._topics = frozenset(topics)
        self._beds = frozenset(map(check_bed_id, beds))
        self._filters = [(bed_topic(bed, name), QOS[name]) for name in topics for bed in self._beds or "+"]
        self._keep_session = client_id is not None
        self._client_id = client_id or f"ecgmon-{secrets.token_hex(8)}"
        self._backoff = Backoff(_MAX_EMBEDDED_BACKOFF_S if broker.embedded else _MAX_BACKOFF_S)
        self._seen_alarms = RecentKeys()
        self._last_change: LinkChange | None = None
        # Apart, so that a flood of traces or rubbish cannot push an alarm out. The numbers restore the order.
        self._alarms: deque[tuple[int, Received]] = deque(maxlen=_MAX_WAITING_ALARMS)
        self._others: deque[tuple[int, Received]] = deque(maxlen=_MAX_WAITING_OTHERS)
        self._numbers = count()
        self._arrival = threading.Condition()
        self._closing = asyncio.Event()
        self._thread = NetworkThread("mqtt-subscriber", self._run)

    def start(self) -> None:
        self._thread.start()

    def drain(self, wait_s: float = 0.0) -> list[Received]:
        """All that has arrived, in order, waiting up to `wait_s` if there is nothing."""
        with self._arrival:
            if wait_s and not (self._alarms or self._others):
                self._arrival.wait(wait_s)
            received = [item for _, item in heapq.merge(self._alarms, self._others)]
            self._alarms.clear()
            self._others.clear()
        return received

    def close(self, timeout_s: float = 1.0) -> None:
        self._thread.call(self._closing.set)
        self._thread.join(timeout_s)
        self.connected = False

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def _run(self) -> None:
        await first_to_finish(self._stay_connected(), self._until_closed())

    async def _until_closed(self) -> None:
        await self._closing.wait()
        if self.connected:
            await asyncio.sleep(0.3)  # time to disconnect politely

    async def _stay_connected(self) -> None:
        while not self._closing.is_set():
            try:
                await self._connect_and_listen()
                return
            except BrokerError as error:
                self._change_link(LinkChange(False, str(error), error.refused))
            except Exception as error:
                self._change_link(LinkChange(False, short_line(f"The subscriber failed: {error!r}")))
            await asyncio.sleep(self._backoff.next_wait_s())

    async def _connect_and_listen(self) -> None:
        async with connect(
            self._address, self._credentials, client_id=self._client_id, keep_session=self._keep_session
        ) as client:
            try:
                await first_to_finish(self._subscribe(client), client.fail_when_closed())
                await first_to_finish(self._listen(client), self._closing.wait(), client.fail_when_closed())
            finally:
                # The client has acknowledged these, so the broker will not send them again.
                for message in client.take_unread():
                    self._receive(message)

    async def _subscribe(self, client: Client) -> None:
        await client.subscribe_or_fail(self._filters, self._address)
        self._backoff.connected()
        self._change_link(LinkChange(True, f"Connected to the broker at {self._address}."))

    async def _listen(self, client: Client) -> None:
        while True:
            self._receive(await client.next_message())

    def _receive(self, raw: aiomqtt.Message) -> None:
        message = parse_message(raw.topic.value, raw.payload, retained=bool(raw.retain))
        if isinstance(message, Rejected):
            self._put(self._others, message)
        # A kept session may still hold the subscriptions of an earlier, wider command.
        elif message and message.topic in self._topics and (not self._beds or message.bed in self._beds):
            event_id = message.payload.get("id") if message.topic in ("alarm", "mark") else None
            if event_id is None or self._seen_alarms.is_new((message.bed, event_id)):
                self._put(self._alarms if QOS[message.topic] else self._others, message)

    def _change_link(self, change: LinkChange) -> None:
        self.connected = change.connected
        if change != self._last_change:
            self._last_change = change
            self._put(self._alarms, change)

    def _put(self, queue: deque[tuple[int, Received]], item: Received) -> None:
        with self._arrival:
            queue.append((next(self._numbers), item))
            self._arrival.notify()
