"""What a bed says and hears during one connection."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

import msgspec

from monitor.common.events import SCHEMA_VERSION, ActiveMessage, encode_event, utc_now
from monitor.mqtt.broker_settings import BrokerSettings
from monitor.mqtt.connection import ANSWER_TIMEOUT_S, Client
from monitor.mqtt.embedded.host import MARKER_TOPIC
from monitor.mqtt.loop import cancel_all, first_to_finish
from monitor.mqtt.publishing import home_assistant
from monitor.mqtt.publishing.outbox import ALARMS_HEAD_START_S
from monitor.mqtt.publishing.outbox_file import Row
from monitor.mqtt.publishing.outgoing import Bell, Faults, Outgoing
from monitor.mqtt.publishing.waves import Stretch
from monitor.mqtt.topics import ACTIVE_REPEAT_S, OFFLINE, ONLINE, QOS, bed_topic

_ALARMS_IN_FLIGHT = 20
_OUTBOX_LOAD_WAIT_S = 1.0
# At full replay speed the events come first, and no more than this piles up in the socket ahead of an alarm.
_EVENTS_PER_ROUND_TRIP = 100
_WAVES_PER_BATCH = 10
_CHECK_INTERVAL_S = 2.0
_TWIN_GONE_AFTER_S = 7.0


class Identity(NamedTuple):
    bed: str
    monitor_id: str  # new for each process; tells two monitors with one bed id apart


class _Signature(msgspec.Struct):
    monitor_id: str


class Conversation:
    """The bed listens to its own `status` and `active`, to correct them and to notice a twin.

    It acts on nothing else in those messages: the monitor takes no commands from the network.
    """

    def __init__(
        self,
        client: Client,
        broker: BrokerSettings,
        who: Identity,
        outgoing: Outgoing,
        faults: Faults,
    ) -> None:
        self._client = client
        self._broker = broker
        self._who = who
        self._outgoing = outgoing
        self._faults = faults
        self._heard_itself = False
        self._heard_marker = False
        self._described_origin = ""
        self._twin_heard_at: float | None = None

    @property
    def broker_is_foreign(self) -> bool:
        """Known not to be an embedded broker, whose marker would have come before our own messages."""
        return self._heard_itself and not self._heard_marker

    async def greet(self) -> None:
        topics = [self._topic("status"), self._topic("active")]
        topics += [MARKER_TOPIC] if self._broker.embedded else []
        topics += [home_assistant.RESTART_TOPIC] if self._broker.home_assistant else []
        await self._client.subscribe([(topic, 0) for topic in topics])
        await self._announce()

    async def run(self, until: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Send until told to stop, then sign off. Raises MqttError if the connection breaks."""
        await first_to_finish(
            self._send_alarms(),
            self._send_active(),
            self._repeat_active(),
            self._send_stream(),
            self._listen(),
            self._check(),
            until(),
        )
        await self._publish_active()
        await self._publish("status", OFFLINE, retain=True)

    async def _announce(self) -> None:
        # `active` first: subscribers trust it from the moment that they read `online`.
        await self._publish_active()
        await self._publish("status", ONLINE, retain=True)
        await self._describe()

    async def _describe(self) -> None:
        self._described_origin = origin = self._outgoing.origin
        if self._broker.home_assistant:
            for topic, entity in home_assistant.discovery_messages(self._who.bed, origin).items():
                await self._client.publish(topic, encode_event(entity), qos=0, retain=True)

    async def _send_alarms(self) -> None:
        outbox = self._outgoing.outbox
        # An earlier run's events go first, unless the disk is too slow to produce them.
        give_up_at = time.monotonic() + _OUTBOX_LOAD_WAIT_S
        while not outbox.loaded and time.monotonic() < give_up_at:
            await asyncio.sleep(0.005)
        sending: dict[int, asyncio.Task[None]] = {}
        try:
            while True:
                for position in [position for position, task in sending.items() if task.done()]:
                    sending.pop(position).result()
                # None waits for an earlier one's answer. Tasks start in order, and so go on the wire.
                for row in outbox.oldest(_ALARMS_IN_FLIGHT):
                    if row.position not in sending and len(sending) < _ALARMS_IN_FLIGHT:
                        sending[row.position] = asyncio.create_task(self._send_alarm(row))
                        sending[row.position].add_done_callback(lambda _: self._outgoing.alarm_bell.ring())
                await self._outgoing.alarm_bell.wait()
        finally:
            await cancel_all(sending.values())

    async def _send_alarm(self, row: Row) -> None:
        await self._publish("mark" if b'"type":"mark"' in row.payload else "alarm", row.payload)
        self._outgoing.outbox.delivered(row)
        self._outgoing.progress_at = time.monotonic()

    async def _wait_behind_alarms(self, bell: Bell) -> None:
        await bell.wait()
        if len(self._outgoing.outbox):
            await asyncio.sleep(ALARMS_HEAD_START_S)

    async def _send_active(self) -> None:
        while True:
            await self._wait_behind_alarms(self._outgoing.active_bell)
            await self._publish_active()
            if self._outgoing.origin != self._described_origin:
                await self._describe()

    async def _repeat_active(self) -> None:
        """At QoS 0, or the repeats would fill the queue that a broker keeps for an absent subscriber."""
        while True:
            await asyncio.sleep(ACTIVE_REPEAT_S)
            self._client.publish_nowait(self._topic("active"), self._active())

    async def _send_stream(self) -> None:
        unconfirmed_count = 0
        while True:
            while items := self._outgoing.take_fresh(_EVENTS_PER_ROUND_TRIP, _WAVES_PER_BATCH):
                for item in items:
                    content = item.as_message(self._who.bed) if isinstance(item, Stretch) else item
                    name = "wave" if isinstance(item, Stretch) else item["type"]
                    self._client.publish_nowait(self._topic(name), encode_event(content))
                self._outgoing.progress_at = time.monotonic()
                unconfirmed_count += len(items)
                if unconfirmed_count >= _EVENTS_PER_ROUND_TRIP:
                    await self._client.round_trip()
                    unconfirmed_count = 0
            await self._wait_behind_alarms(self._outgoing.stream_bell)

    async def _listen(self) -> None:
        while True:
            message = await self._client.next_message()
            topic, payload = message.topic.value, message.payload
            if topic == MARKER_TOPIC:
                self._heard_marker = True
            elif message.retain:
                continue  # from before this connection
            elif topic == self._topic("active"):
                self._hear_active(payload)
            elif topic == self._topic("status") and payload != ONLINE.encode():
                # A twin has left, or the broker has only now noticed that an earlier connection died.
                self._forget_twin()
                await self._announce()
            elif topic == home_assistant.RESTART_TOPIC and payload == ONLINE.encode():
                await self._announce()

    def _hear_active(self, payload: bytes) -> None:
        try:
            sender = msgspec.json.decode(payload, type=_Signature).monitor_id
        except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
            return
        if sender == self._who.monitor_id:
            if not self._heard_itself:
                self._heard_itself = True
                self._faults.set("broker_lost", None)
            return
        if self._twin_heard_at is None:
            self._outgoing.active_bell.ring()  # so that the twin learns of us too
        self._twin_heard_at = time.monotonic()
        self._faults.set(
            "duplicate_bed",
            f"Another monitor is publishing with the same bed id, {self._who.bed}: give each its own --bed.",
        )

    async def _check(self) -> None:
        started_at = time.monotonic()
        while True:
            await asyncio.sleep(_CHECK_INTERVAL_S)
            now = time.monotonic()
            if self._outgoing.events:
                self._outgoing.stream_bell.ring()  # the wave that they awaited never came
            if self._twin_heard_at is None or now - self._twin_heard_at > _TWIN_GONE_AFTER_S:
                self._forget_twin()
            if not self._heard_itself and now - started_at > ANSWER_TIMEOUT_S:
                # MQTT 3.1.1 acknowledges even the messages that an access list throws away.
                self._faults.set(
                    "broker_lost",
                    f"The broker at {self._broker.address} does not pass this bed's messages back and may be "
                    f"discarding them: let this user read and write {self._topic('#')} in its access list.",
                )

    def _forget_twin(self) -> None:
        self._twin_heard_at = None
        if self._faults.set("duplicate_bed", None):
            self._outgoing.active_bell.ring()

    async def _publish_active(self) -> None:
        await self._publish("active", self._active(), retain=True)

    def _active(self) -> bytes:
        state: ActiveMessage = {
            "v": SCHEMA_VERSION,
            "bed": self._who.bed,
            "origin": self._outgoing.origin,
            "time": utc_now(),
            "monitor_id": self._who.monitor_id,
            "repeat_s": ACTIVE_REPEAT_S,
            "standby": any(alarm["kind"] == "standby" for alarm in self._outgoing.active_alarms),
            "alarms": self._outgoing.active_alarms,
        }
        return encode_event(state)

    async def _publish(self, name: str, payload: bytes | str, *, retain: bool = False) -> None:
        await self._client.publish(self._topic(name), payload, qos=QOS[name], retain=retain)

    def _topic(self, name: str) -> str:
        return bed_topic(self._who.bed, name)
