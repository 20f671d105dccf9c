"""amqtt's parts for one client's connection, mended so that it ends promptly and loses nothing."""

import asyncio
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.mqtt.disconnect import DisconnectPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.plugins.manager import PluginManager
from amqtt.session import ApplicationMessage, OutgoingApplicationMessage

from monitor.mqtt.embedded.subscriber_queue import Letter, SubscriberQueue
from monitor.mqtt.loop import cancel_all, first_to_finish

_KEEP_ALIVE_GRACE = 1.5
_LONGEST_SLEEP_S = 3600


class Reader(StreamReaderAdapter):
    def __init__(self, stream: asyncio.StreamReader, opening: bytes) -> None:
        """`opening` has been taken from the stream already."""
        super().__init__(stream)
        self._unread = opening
        self._heard_at = time.monotonic()

    async def read(self, n: int = -1) -> bytes:
        """amqtt always says how many bytes it wants."""
        data, self._unread = self._unread[:n], self._unread[n:]
        try:
            data += await super().read(n - len(data))
        except (asyncio.IncompleteReadError, OSError):
            await asyncio.sleep(0)  # at the end of a stream, amqtt cancels the packets it has yet to handle
            raise
        self._heard_at = time.monotonic()
        return data

    async def until_silent_for(self, limit_s: float) -> None:
        while (left_s := self._heard_at + limit_s - time.monotonic()) > 0:
            await asyncio.sleep(min(left_s, _LONGEST_SLEEP_S))


class Writer(StreamWriterAdapter):
    def __init__(self, stream: asyncio.StreamWriter) -> None:
        super().__init__(stream)
        self.aborted = asyncio.Event()
        self._transport = stream.transport

    def abort(self) -> None:
        self.is_closed = True
        self._transport.abort()
        self.aborted.set()

    async def close(self) -> None:
        self.abort()  # amqtt's own close waits for a stalled client to read


class Inlet(asyncio.Queue[ApplicationMessage]):
    """Stands in for a session's queue of received messages, and routes each before its acknowledgement."""

    def __init__(self, route: Callable[[Letter], None]) -> None:
        super().__init__()
        self._route = route

    def put_nowait(self, item: ApplicationMessage) -> None:
        if item.topic and not item.topic.startswith("$"):
            self._route(Letter(item.topic, bytes(item.data), item.qos or 0, item.retain))


class Handler(BrokerProtocolHandler):
    """Every way in which a connection can end goes through Writer.abort."""

    reader: Reader
    writer: Writer

    def __init__(self, plugins: PluginManager[Any], keep_alive_s: int) -> None:
        super().__init__(plugins)
        self._silence_limit_s = _KEEP_ALIVE_GRACE * keep_alive_s or math.inf

    async def handle_disconnect(self, disconnect: DisconnectPacket | None) -> None:
        if disconnect is not None and self.session is not None:
            self.session.will_flag = False
        self.writer.abort()

    async def wait_disconnect(self) -> None:
        await first_to_finish(self.writer.aborted.wait(), self.reader.until_silent_for(self._silence_limit_s))
        self.writer.abort()

    async def deliver(self, mailbox: SubscriberQueue) -> None:
        """Send the letters in order, first any that an earlier connection left, until cancelled."""
        letters = dict(mailbox.on_the_way)
        sending: set[asyncio.Task[None]] = set()
        try:
            while True:
                for number, letter in letters.items():  # tasks start in order
                    sending.add(task := asyncio.create_task(self._send_until_taken(mailbox, number, letter)))
                    task.add_done_callback(sending.discard)
                letters = await mailbox.next_letters()
        finally:
            await cancel_all(sending)

    async def _send_until_taken(self, mailbox: SubscriberQueue, number: int, letter: Letter) -> None:
        """If the client leaves first, the letter stays in the mailbox."""
        try:
            while number in mailbox.on_the_way and not self.writer.is_closed:
                with suppress(TimeoutError):
                    await self._send(mailbox, number, letter)
                    mailbox.note_delivered(number)
        except Exception:
            self.writer.abort()

    async def _send(self, mailbox: SubscriberQueue, number: int, letter: Letter) -> None:
        if not letter.qos:
            await self.mqtt_publish(letter.topic, letter.payload, 0, letter.retained)
            return
        assert self.session
        # The same message again goes with its first packet id, and is marked as a duplicate.
        if number not in mailbox.packets:
            mailbox.packets[number] = OutgoingApplicationMessage(
                self.session.next_packet_id, letter.topic, letter.qos, letter.payload, letter.retained
            )
        message = mailbox.packets[number]
        self.session.inflight_out[message.packet_id] = message
        await self._handle_message_flow(message)
