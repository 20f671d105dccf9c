"""`mqtt://HOST:PORT/TOPIC`: a Wi-Fi board that publishes its samples."""

import asyncio
import secrets
import threading
from collections import deque

from drivers.live.board import BoardSource
from drivers.live.inlet import ByteQueue, Inlet
from drivers.protocols import TEXT, protocol_named
from drivers.protocols.base import Protocol
from drivers.protocols.text.messages import message_as_lines
from drivers.source import BrokerLogin, Source, SourceError, SourceOptions
from monitor.common.errors import UserError, printable, reason
from monitor.mqtt.broker_settings import BrokerSettings
from monitor.mqtt.connection import Backoff, BrokerError, Client, connect
from monitor.mqtt.credentials import load_credentials
from monitor.mqtt.loop import NetworkThread, first_to_finish
from monitor.sources.topic_url import broker_of, topic_of

_FIRST_ANSWER_S = 2.0
_LONGEST_BACKOFF_S = 1.0  # every moment without the broker is a moment without the ECG
_LARGEST_MESSAGE_BYTES = 1 << 18
_GOODBYE_S = 0.3
_LEAST_COUNTER_SPAN, _REMEMBERED_MESSAGES = 256, 4


def open_topic(url: str, options: SourceOptions) -> Source:
    """A broker that is away is waited for. One that refuses the login or the certificate is an error."""
    protocol = protocol_named(options.board) or TEXT
    try:
        inlet = TopicInlet(broker_of(url, options.login or BrokerLogin()), topic_of(url), protocol)
    except (ValueError, UserError) as error:
        raise SourceError(str(error)) from None
    try:
        inlet.start()
        return BoardSource(inlet, options)
    except BaseException:
        inlet.close()
        raise


class TopicInlet(Inlet):
    """Subscribes at QoS 0 in a clean session, so that nothing old or repeated passes for new signal."""

    burst_s = 1.2

    def __init__(self, broker: BrokerSettings, topic: str, protocol: Protocol) -> None:
        self._address = address = broker.address
        self._credentials = load_credentials(broker)
        self._topic = topic
        self._is_text = protocol is TEXT
        # Frames with a counter that seldom wraps are the same twice only if their message was sent twice.
        is_counted = (protocol.decoder(None).counter_span or 0) >= _LEAST_COUNTER_SPAN
        self._latest: deque[bytes] = deque(maxlen=_REMEMBERED_MESSAGES * is_counted)
        self.name = f"{'mqtts' if address.tls else 'mqtt'}://{address}/{topic}"
        self._nothing_published = f"nothing is published on {topic}: check the board's power, Wi-Fi and topic"
        self.silence = self._nothing_published
        self.problem = f"the broker at {address} does not answer"
        self._is_subscribed = False
        self._refusal: str | None = None
        self._answered = threading.Event()
        self._queue = ByteQueue(most_bytes=1 << 22)
        self._backoff = Backoff(_LONGEST_BACKOFF_S)
        self._closing = asyncio.Event()
        self._thread = NetworkThread("mqtt-source", self._run)

    @property
    def is_up(self) -> bool:
        return self._is_subscribed

    def start(self) -> None:
        self._thread.start()
        self._answered.wait(_FIRST_ANSWER_S)
        if self._refusal:
            raise SourceError(self._refusal)

    def read(self, wait_s: float) -> bytes:
        return self._queue.take(wait_s)

    def close(self) -> None:
        self._thread.call(self._closing.set)
        self._thread.join(_GOODBYE_S)

    async def _run(self) -> None:
        await first_to_finish(self._stay_subscribed(), self._until_closed())

    async def _until_closed(self) -> None:
        await self._closing.wait()
        if self._is_subscribed:
            await asyncio.sleep(_GOODBYE_S)

    async def _stay_subscribed(self) -> None:
        while not self._closing.is_set():
            try:
                await self._connect_and_listen()
                return
            except Exception as error:
                said = (
                    str(error)
                    if isinstance(error, BrokerError)
                    else f"The subscription failed ({reason(error)})."
                )
                self._refusal = said if isinstance(error, BrokerError) and error.refused else None
                self.problem = printable(said[0].lower() + said[1:].rstrip("."))
            self._is_subscribed = False
            self._answered.set()
            await asyncio.sleep(self._backoff.next_wait_s())

    async def _connect_and_listen(self) -> None:
        client_id = f"ecgmon-{secrets.token_hex(8)}"
        async with connect(self._address, self._credentials, client_id=client_id) as client:
            await first_to_finish(self._subscribe(client), client.fail_when_closed())
            await first_to_finish(self._listen(client), self._closing.wait(), client.fail_when_closed())

    async def _subscribe(self, client: Client) -> None:
        await client.subscribe_or_fail([(self._topic, 0)], self._address)
        self._backoff.connected()
        self._is_subscribed = True
        self._answered.set()

    async def _listen(self, client: Client) -> None:
        while True:
            message = await client.next_message()
            payload = message.payload
            # The flag is set only on the stored message that a new subscription is handed.
            if not message.retain and isinstance(payload, bytes) and payload:
                self._take(payload)

    def _take(self, payload: bytes) -> None:
        if len(payload) > _LARGEST_MESSAGE_BYTES:
            self.silence = (
                f"a message of {len(payload) // 1024} kB came on {self._topic}, and those over "
                f"{_LARGEST_MESSAGE_BYTES // 1024} kB are dropped: make the board send smaller ones"
            )
        elif payload not in self._latest:
            self.silence = self._nothing_published
            self._latest.append(payload)
            self._queue.put(message_as_lines(payload) if self._is_text else payload)
