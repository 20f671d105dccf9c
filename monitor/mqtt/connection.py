"""One connection to a broker, the words for its failure, and the wait before the next."""

import asyncio
import logging
import random
import socket
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from monitor.mqtt.broker_settings import PASSWORD_VARIABLE, Address
from monitor.mqtt.credentials import Credentials

KEEP_ALIVE_S = 5
ANSWER_TIMEOUT_S = 5.0
MAX_BACKOFF_S = 5.0

_FIRST_BACKOFF_S = 0.1
_STEADY_CONNECTION_S = 5.0
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")

# The client library's lines repeat what BrokerError says, in less useful words.
_LIBRARY_LOG = logging.getLogger(f"{__name__}.library")
_LIBRARY_LOG.setLevel(logging.CRITICAL)


class BrokerError(Exception):
    """The connection failed or ended. `refused` means that trying again is unlikely to help."""

    def __init__(self, message: str, *, refused: bool = False) -> None:
        super().__init__(message)
        self.refused = refused


class Client(aiomqtt.Client):
    """Read with `next_message`: the `messages` iterator loses a message when it is cancelled.

    Three methods need aiomqtt's private parts, so pyproject.toml pins the version tried. Its public interface
    does not tell of a close during the handshake, cannot leave without DISCONNECT, and awaits every message.
    """

    def __init__(self, host: str, port: int, **options: Any) -> None:
        self.hung_up = False
        self._inbox = inbox = asyncio.Queue[aiomqtt.Message]()

        class Diversion(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                inbox.put_nowait(item)

        super().__init__(host, port, queue_type=Diversion, **options)

    def _on_disconnect(self, *args: object, **kwargs: object) -> None:
        if not self._connected.done():
            # aiomqtt would sit out its timeout on a closed socket.
            self.hung_up = True
            self._connected.set_exception(aiomqtt.MqttError("closed during the handshake"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*args, **kwargs)  # type: ignore[arg-type]

    def publish_nowait(self, topic: str, payload: bytes) -> None:
        """Queue a QoS 0 message, at a third of the cost of awaiting it. Call round_trip now and then."""
        self._client.publish(topic, payload)

    async def subscribe_or_fail(self, filters: list[tuple[str, int]], address: Address) -> None:
        for (topic_filter, _), answer in zip(filters, await self.subscribe(filters), strict=False):
            if getattr(answer, "is_failure", False):
                refusal = f"The broker at {address} refused a subscription to {topic_filter}"
                raise BrokerError(f"{refusal}: check its access list.", refused=True)

    async def round_trip(self) -> None:
        """Return when the broker has read everything sent so far."""
        await self.unsubscribe("ecg/round-trip")  # never subscribed; the client has no way to await a ping

    async def fail_when_closed(self) -> None:
        """Run this beside a request, which would otherwise sit out its timeout on a closed socket."""
        await anext(self.messages)  # none comes this way, so it only ever raises, at the close

    async def next_message(self) -> aiomqtt.Message:
        """It loses nothing when cancelled, and does not notice a close."""
        return await self._inbox.get()

    def take_unread(self) -> list[aiomqtt.Message]:
        return [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]

    def abort(self) -> None:
        """Close without DISCONNECT, so that the broker sends the will."""
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


@asynccontextmanager
async def connect(
    address: Address,
    credentials: Credentials,
    *,
    client_id: str,
    will: aiomqtt.Will | None = None,
    keep_session: bool = False,
) -> AsyncIterator[Client]:
    """Yield a connected client. Only a block that ends normally disconnects without the will."""
    client = Client(
        address.host,
        address.port,
        username=address.user,
        password=credentials.password,
        tls_context=credentials.tls,
        identifier=client_id,
        clean_session=not keep_session,
        will=will,
        keepalive=KEEP_ALIVE_S,
        timeout=ANSWER_TIMEOUT_S,
        logger=_LIBRARY_LOG,
        # Without this, an alarm that follows another message waits up to 40 ms for that one's ACK.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    try:
        try:
            await client.__aenter__()
        except (aiomqtt.MqttError, OSError) as error:
            raise _why_not_connected(error, address, hung_up=client.hung_up) from None
        try:
            yield client
            await client.__aexit__(None, None, None)
        except aiomqtt.MqttError as error:
            words = f"{error} {error.__cause__}".lower()
            stalled = "timed out" in words or "keep alive" in words
            what = "stopped answering" if stalled else "closed the connection"
            raise BrokerError(f"The broker at {address} {what}.") from None
    finally:
        client.abort()
        await asyncio.sleep(0)  # lets the client see the close and release its socket


def _why_not_connected(error: Exception, address: Address, *, hung_up: bool) -> BrokerError:
    broker = f"broker at {address}"
    cause = error.__context__ or error
    if isinstance(error, MqttConnectError):
        if str(error.rc) not in _LOGIN_REFUSALS:
            return BrokerError(f"The {broker} turned the connection down ({str(error.rc).lower()}).")
        cure = (
            f"check the password of user {address.user!r} and the broker's access list"
            if address.user
            else f"give --mqtt-user, and a password in {PASSWORD_VARIABLE} or --mqtt-password-file"
        )
        return BrokerError(f"The {broker} refused the login (not authorised): {cure}.", refused=True)
    if isinstance(cause, ssl.SSLCertVerificationError):
        return BrokerError(
            f"The certificate of the {broker} was refused ({cause.verify_message.rstrip('.')}): "
            "check the host name and --mqtt-ca.",
            refused=True,
        )
    if hung_up or isinstance(cause, ssl.SSLError | ConnectionResetError | BrokenPipeError):
        cure = (
            "check that this port speaks TLS, and whether it wants another client certificate (--mqtt-cert)"
            if address.tls
            else "check that this port speaks MQTT, and whether it wants TLS (mqtts://)"
        )
        return BrokerError(f"The {broker} closed the connection before the login: {cure}.")
    if isinstance(cause, ConnectionRefusedError):
        return BrokerError(f"No broker is listening at {address}.")
    if isinstance(cause, TimeoutError):
        return BrokerError(f"The {broker} does not answer.")
    return BrokerError(f"Cannot reach the {broker} ({getattr(cause, 'strerror', None) or cause}).")


class Backoff:
    """Random, growing waits, so that a ward's beds do not all return to a broker at one instant."""

    def __init__(self, max_s: float = MAX_BACKOFF_S) -> None:
        self._max_s = max_s
        self._ceiling_s = _FIRST_BACKOFF_S
        self._connected_at: float | None = None

    def connected(self) -> None:
        self._connected_at = time.monotonic()

    def next_wait_s(self) -> float:
        # A broker that accepts and at once drops us does not count as recovered.
        if self._connected_at is not None and time.monotonic() - self._connected_at >= _STEADY_CONNECTION_S:
            self._ceiling_s = _FIRST_BACKOFF_S
        self._connected_at = None
        ceiling_s = min(self._ceiling_s, self._max_s)
        self._ceiling_s = 2 * ceiling_s
        return random.uniform(ceiling_s / 4, ceiling_s)
