"""A bed's link to the broker: connecting, reconnecting, hosting and closing."""

import asyncio
import secrets
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import aiomqtt
import numpy as np
from numpy.typing import NDArray

from monitor.alarms.kinds import Priority
from monitor.common.events import ActiveAlarm, Event, encode_event
from monitor.mqtt.broker_settings import BrokerSettings, check_bed_id
from monitor.mqtt.connection import Backoff, BrokerError, connect
from monitor.mqtt.credentials import load_credentials
from monitor.mqtt.embedded.host import BrokerHost
from monitor.mqtt.loop import NetworkThread, first_to_finish
from monitor.mqtt.publishing.conversation import Conversation, Identity
from monitor.mqtt.publishing.outbox import CAPACITY, Outbox, count_events
from monitor.mqtt.publishing.outbox_file import outbox_path
from monitor.mqtt.publishing.outgoing import MAX_WAITING_WAVES, Faults, Outgoing
from monitor.mqtt.publishing.waves import Stretch, WaveCutter
from monitor.mqtt.topics import OFFLINE, QOS, bed_topic

_POLL_S = 0.01
_HURRIED_RETRY_S = 0.25
_OUTBOX_CHECK_S = 1.0


def _print_notice(message: str) -> None:
    with suppress(OSError, ValueError):  # stderr may be closed
        print(message, file=sys.stderr, flush=True)


class Publisher:
    """Publishes one bed from a thread of its own. The publish methods never block.

    `on_fault(kind, message)` raises a technical alarm and `on_fault(kind, None)` clears it. The kinds are
    broker_lost, duplicate_bed, outbox_fault and internal_error. `on_notice` gets sentences for the user.
    Both are called from the publisher's threads, and must return promptly.
    """

    def __init__(
        self,
        broker: BrokerSettings,
        *,
        bed: str,
        origin: str,
        on_fault: Callable[[str, str | None], None],
        on_notice: Callable[[str], None] = _print_notice,
        outbox_capacity: int = CAPACITY,
    ) -> None:
        self.state = "connecting"  # then connected, embedded (this process hosts the broker), lost or closed
        self._broker = broker
        self._credentials = load_credentials(broker)
        self._who = Identity(check_bed_id(bed), secrets.token_hex(6))
        self._faults = Faults(on_fault, on_notice)
        self._thread = NetworkThread("mqtt-publisher", self._run)
        self._outbox = Outbox(
            outbox_path(broker.address, bed, origin),
            on_change=lambda: self._outgoing.alarm_bell.ring(),
            on_notice=on_notice,
            capacity=outbox_capacity,
        )
        self._outgoing: Outgoing = Outgoing(self._outbox, str(origin), self._thread.call)
        self._cutter = WaveCutter()
        self._host = BrokerHost(broker.address, on_notice)
        # Ends on meeting another kind of broker, which could not restart if its port were taken.
        self._may_host = broker.embedded
        self._backoff = Backoff()
        self._hurry = asyncio.Event()  # the monitor is about to exit
        self._closing = asyncio.Event()
        self._deliver_by = self._sign_off_by = self._stop_by = 0.0

    def start(self) -> None:
        self._outgoing.progress_at = time.monotonic()
        self._thread.start()
        self._outbox.start()

    def publish(self, event: Event) -> None:
        if event["type"] == "alarm" or event["type"] == "mark":
            priority = event["priority"] if event["type"] == "alarm" else Priority.MEDIUM
            self._outbox.add(priority, encode_event(event))
            self._outgoing.alarm_bell.ring()
        elif event["type"] in ("beat", "vitals") and self.state != "lost":
            self._outgoing.add_event(event)

    def publish_active(self, alarms: Sequence[ActiveAlarm]) -> None:
        self._outgoing.active_alarms = list(alarms)
        self._outgoing.active_bell.ring()

    def publish_wave(
        self, run_id: str, t_s: float, samples: NDArray[np.floating], lead: str, calibrated: bool
    ) -> None:
        """Take any length of one lead of the trace, in mV or counts, from one thread."""
        whole = self._cutter.cut(Stretch(run_id, lead, calibrated, t_s, samples), MAX_WAITING_WAVES)
        if whole and self.state != "lost":
            self._outgoing.add_waves(whole)

    @property
    def queued_count(self) -> int:
        """Alarm events that the broker has yet to acknowledge."""
        return len(self._outbox)

    @property
    def congested(self) -> bool:
        """A replay at full speed should wait. Never true for long if the broker is away or stalled."""
        return self.state != "lost" and self._outgoing.congested

    @property
    def origin(self) -> str:
        """For the `active` topic. The outbox stays that of the first origin; a live run never changes it."""
        return self._outgoing.origin

    @origin.setter
    def origin(self, origin: str) -> None:
        self._outgoing.origin = str(origin)
        self._outgoing.active_bell.ring()

    def drain(self, patience_s: float = 3.0, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Wait until everything is delivered, or nothing has been for `patience_s`."""
        self._hurry_up()
        progress_at, waiting_count = time.monotonic(), 0
        while not should_stop():
            all_sent = self._all_sent()
            # An embedded broker ends with this process, so its subscribers must have their messages too.
            waited_before, waiting_count = waiting_count, self._host.waiting_count
            if waiting_count < waited_before:
                progress_at = time.monotonic()
            idle_s = time.monotonic() - max(progress_at, self._outgoing.progress_at)
            if (all_sent and not waiting_count) or idle_s > patience_s:
                return
            time.sleep(_POLL_S)

    def close(self, timeout_s: float) -> int:
        """Deliver what can be delivered, sign off, and return how many alarm events are still queued."""
        if self.state == "closed":
            return len(self._outbox)
        deadline = time.monotonic() + timeout_s
        step_s = min(0.15 * timeout_s, 0.5)
        self._deliver_by, self._sign_off_by, self._stop_by = (deadline - n * step_s for n in (3, 2, 1))
        self._hurry_up()
        self._thread.call(self._closing.set)
        self._thread.join(deadline - step_s / 2 - time.monotonic())
        saved = self._outbox.close(deadline - time.monotonic())
        self.state = "closed"
        if self._outbox.lost_count:
            self._faults.notice(f"The outbox overflowed and lost {count_events(self._outbox.lost_count)}.")
        if queued_count := len(self._outbox):
            fate = f"kept in {self._outbox.path} for the next run" if saved else "not all saved to disk"
            self._faults.notice(
                f"{count_events(queued_count)} still queued for {self._broker.address}, {fate}."
            )
        return queued_count

    def _hurry_up(self) -> None:
        self._thread.call(self._hurry.set)
        self._outgoing.stream_bell.ring()

    def _all_sent(self) -> bool:
        if not self._outbox.loaded or len(self._outbox) or self.state == "connecting":
            return False
        return self.state == "lost" or not (self._outgoing.events or self._outgoing.waves)

    async def _run(self) -> None:
        try:
            await first_to_finish(self._stay_connected(), self._watch_outbox(), self._until_out_of_time())
        finally:
            await self._host.stop(self._stop_by)

    async def _stay_connected(self) -> None:
        while True:
            try:
                await self._connect_and_send()
                return
            except BrokerError as error:
                self._may_host &= not error.refused
                self._faults.set("broker_lost", str(error))
            except Exception as error:
                self._faults.set("internal_error", f"The MQTT publisher failed and is restarting: {error!r}")
            self.state = "lost"
            self._outgoing.drop_stream()
            if self._closing.is_set() and self._all_sent():
                return
            if self._hurry.is_set():
                await asyncio.sleep(_HURRIED_RETRY_S)
            else:
                await first_to_finish(asyncio.sleep(self._backoff.next_wait_s()), self._hurry.wait())

    async def _connect_and_send(self) -> None:
        if self._may_host:
            await self._host.start_if_vacant()
        address, bed = self._broker.address, self._who.bed
        will = aiomqtt.Will(bed_topic(bed, "status"), OFFLINE, QOS["status"], retain=True)
        # With a client id of the bed's name alone, two monitors would throw each other off in turn.
        client_id = f"ecgmon-{bed}-{self._who.monitor_id}"
        async with connect(address, self._credentials, client_id=client_id, will=will) as client:
            session = Conversation(client, self._broker, self._who, self._outgoing, self._faults)
            await first_to_finish(session.greet(), client.fail_when_closed())
            self._backoff.connected()
            self.state = "embedded" if self._host.hosting else "connected"
            self._faults.set("internal_error", None)
            if self._faults.set("broker_lost", None):
                self._faults.notice(f"Connected to the broker at {address}.")
            try:
                await first_to_finish(session.run(self._until_closing_and_sent), client.fail_when_closed())
            finally:
                self._may_host &= not session.broker_is_foreign

    async def _until_closing_and_sent(self) -> None:
        await self._closing.wait()
        while not self._all_sent() and time.monotonic() < self._deliver_by:
            await asyncio.sleep(_POLL_S)

    async def _until_out_of_time(self) -> None:
        await self._closing.wait()
        await asyncio.sleep(self._sign_off_by - time.monotonic())

    async def _watch_outbox(self) -> None:
        outbox, message = self._outbox, None
        while True:
            await asyncio.sleep(_OUTBOX_CHECK_S)
            if outbox.lost_count and len(outbox) > outbox.capacity / 2:
                message = "The outbox is full: the oldest events of the lowest priority are being dropped."
            elif outbox.lost_count and message:
                message = None  # so that the next turn's alarm is a new event, which tells the number
            elif outbox.lost_count:
                message = f"The outbox overflowed and lost {count_events(outbox.take_lost_count())}."
            elif outbox.disk_error:
                message = (
                    f"Cannot write the outbox {outbox.path} ({outbox.disk_error}): "
                    "alarms are still sent, but those waiting would not survive a crash."
                )
            else:
                message = None
            self._faults.set("outbox_fault", message)
