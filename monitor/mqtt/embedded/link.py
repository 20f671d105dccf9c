"""amqtt's parts for one client's connection, mended so that it ends promptly and loses nothing."""

import asyncio
from collections.abc import Callable

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.mqtt.disconnect import DisconnectPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import ApplicationMessage

from monitor.mqtt.embedded.mailbox import Letter, Mailbox


class Reader(StreamReaderAdapter):
    async def read(self, n: int = -1) -> bytes:
        try:
            return await super().read(n)
        except (asyncio.IncompleteReadError, OSError):
            await asyncio.sleep(0)  # at the end of a stream, amqtt cancels the packets it has yet to handle
            raise


class Writer(StreamWriterAdapter):
    def __init__(self, stream: asyncio.StreamWriter) -> None:
        super().__init__(stream)
        self.aborted = asyncio.Event()

    def abort(self) -> None:
        self.is_closed = True
        self._writer.transport.abort()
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

    writer: Writer

    def handle_read_timeout(self) -> None:
        self.writer.abort()

    async def handle_disconnect(self, disconnect: DisconnectPacket | None) -> None:
        if disconnect is not None and self.session is not None:
            self.session.will_flag = False
        self.writer.abort()

    async def wait_disconnect(self) -> None:
        await self.writer.aborted.wait()

    async def deliver(self, mailbox: Mailbox) -> None:
        """Send the letters in order, each until it is acknowledged. Only cancellation ends this."""
        while not self.writer.is_closed:
            letter = await mailbox.first()
            try:
                await self.mqtt_publish(letter.topic, letter.payload, letter.qos, letter.retained)
                mailbox.delivered(letter)
            except TimeoutError:
                continue
            except asyncio.CancelledError:
                # amqtt also cancels the wait for an acknowledgement when the client leaves.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
            except Exception:
                self.writer.abort()
        await asyncio.Future()
