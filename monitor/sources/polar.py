"""`ble://[NAME_OR_ADDRESS]`: a Polar H10 chest strap."""

import asyncio
import threading
import time
from contextlib import suppress
from urllib.parse import unquote

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakBluetoothNotAvailableError, BleakError

from drivers.live.board import BoardSource
from drivers.live.inlet import ByteQueue, Inlet
from drivers.protocols import polar
from drivers.protocols.base import choose_lead
from drivers.protocols.decoded import Decoded
from drivers.source import Source, SourceError, SourceOptions
from monitor.common.errors import printable, reason
from monitor.mqtt.loop import NetworkThread, first_to_finish

_SCAN_S, _CONNECT_S, _REPLY_S, _RETRY_S, _GOODBYE_S = 3.0, 15.0, 5.0, 0.5, 1.0
_SILENT_S = 5.0  # Bluetooth itself can take far longer to notice that a strap has gone
_NOT_FOUND = "is in range: wear it with wet electrodes, and close any phone app that has it"
_MISSING = (
    "This computer has no Bluetooth that works: plug in an adapter, and on Linux install and start bluez."
)
_UNAVAILABLE = {
    "POWERED_OFF": "Bluetooth is off: switch it on, as with `bluetoothctl power on`.",
    **dict.fromkeys(
        ("DENIED_BY_USER", "DENIED_BY_SYSTEM", "DENIED_BY_UNKNOWN"),
        "Bluetooth may not be used: allow it for this user and program in the system's settings.",
    ),
}


async def find_straps(wanted: str = "") -> dict[str, BLEDevice]:
    """By name. `wanted` is an address, a name, or the id that ends the name. Raises SourceError."""
    found: dict[str, BLEDevice] = {}
    try:
        async with BleakScanner() as scanner:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SCAN_S):
                    async for device, advertisement in scanner.advertisement_data():
                        name = printable(advertisement.local_name or device.name or "")
                        spellings = (device.address, name, name.rpartition(" ")[2])
                        if wanted and wanted.casefold() in map(str.casefold, spellings):
                            return {name or device.address: device}
                        if not wanted and name.startswith("Polar H10"):
                            found[name] = device
    except BleakBluetoothNotAvailableError as error:
        raise SourceError(_UNAVAILABLE.get(error.reason.name, _MISSING)) from None
    except (BleakError, OSError, EOFError):
        raise SourceError(_MISSING) from None
    return found


def open_strap(url: str, options: SourceOptions) -> Source:
    """A strap that is out of range is waited for. No Bluetooth, or a choice of straps, is an error."""
    choose_lead(options.lead, ["ECG"], 0)
    inlet = StrapInlet(unquote(url.partition("://")[2]).strip("/"))
    try:
        inlet.start()
        return BoardSource(inlet, options)
    except BaseException:
        inlet.close()
        raise


class StrapInlet(Inlet):
    burst_s = 0.6
    silence = "the strap is connected but sends nothing: wet its electrodes, and check its battery"
    decoder: Decoded

    def __init__(self, wanted: str) -> None:
        self.name, self._wanted = f"ble://{printable(wanted)}", wanted
        self.problem = "the strap is being looked for"
        self.decoder = Decoded("Polar H10")
        self.decoder.counts_per_mv = 1000
        self._frames, self._queue = polar.PolarFrames(), ByteQueue(most_bytes=1 << 16)
        self._is_streaming = self._may_be_streaming = False
        self._heard_s = 0.0
        self._refusal: SourceError | None = None
        self._tried, self._closing = threading.Event(), asyncio.Event()
        self._thread = NetworkThread(
            "bluetooth", lambda: first_to_finish(self._stay_connected(), self._until_closed())
        )

    @property
    def is_up(self) -> bool:
        return self._is_streaming

    def start(self) -> None:
        self._thread.start()
        self._tried.wait(_SCAN_S + _CONNECT_S)
        if self._refusal:
            raise self._refusal

    def read(self, wait_s: float) -> bytes:
        return self._queue.take(wait_s)

    def close(self) -> None:
        self._thread.call(self._closing.set)
        self._thread.join(_GOODBYE_S)

    async def _until_closed(self) -> None:
        await self._closing.wait()
        await asyncio.sleep(_GOODBYE_S if self._may_be_streaming else 0)

    async def _stay_connected(self) -> None:
        while not self._closing.is_set():
            try:
                await self._connect()
            except SourceError as error:
                self._refusal, self.problem = error, str(error).rstrip(".")
            except Exception as error:
                self.problem = f"the strap cannot be reached ({printable(reason(error))}): bring it nearer"
            self._is_streaming = self._may_be_streaming = False
            self._tried.set()
            if not self._closing.is_set():
                await asyncio.sleep(_RETRY_S)

    async def _connect(self) -> None:
        straps = await find_straps(self._wanted)
        if len(straps) > 1:
            choices = " or ".join(f"ble://{name.rpartition(' ')[2]}" for name in sorted(straps))
            raise SourceError(f"Several Polar H10 straps are in range: name one, as {choices}.")
        if not straps:
            self.problem = (
                f"no {'strap ' + printable(self._wanted) if self._wanted else 'Polar H10'} {_NOT_FOUND}"
            )
            return
        ((self.decoder.title, device),) = straps.items()
        self._wanted = device.address  # from now on, nobody else's will do
        lost = asyncio.Event()
        async with BleakClient(device, lambda _: lost.set(), timeout=_CONNECT_S) as client:
            if not client.services.get_characteristic(polar.DATA):
                raise SourceError(f"{self.decoder.title} has no ECG stream: only a Polar H10 has one.")
            self._may_be_streaming = True
            try:
                await first_to_finish(self._stream(client), lost.wait(), self._closing.wait())
                self.problem = "the strap is out of range or taken off: it is taken up when it is back"
            finally:
                self._is_streaming = False
                with suppress(Exception):  # left streaming, it would run its battery flat
                    await asyncio.wait_for(
                        client.write_gatt_char(polar.CONTROL_POINT, polar.STOP, True), _GOODBYE_S
                    )

    async def _stream(self, client: BleakClient) -> None:
        """Returns when the strap falls silent."""
        replies = asyncio.Queue[bytearray]()
        self._frames.begin_again()
        await client.start_notify(polar.CONTROL_POINT, lambda _, reply: replies.put_nowait(reply))
        await client.start_notify(polar.DATA, lambda _, frame: self._take(bytes(frame)))
        await client.write_gatt_char(polar.CONTROL_POINT, polar.START, True)
        while not (reply := await asyncio.wait_for(replies.get(), _REPLY_S)).startswith(polar.REPLY_TO_START):
            pass
        if reply[3] not in polar.STARTED:
            raise SourceError(
                f"The strap refused to start its ECG (status {reply[3]}): "
                "take it off its band for a minute, and try again."
            )
        self._is_streaming, self._heard_s = True, time.monotonic()
        self._tried.set()
        while time.monotonic() - self._heard_s < _SILENT_S:
            await asyncio.sleep(_RETRY_S)

    def _take(self, frame: bytes) -> None:
        if len(values := self._frames.take(frame)):
            self._heard_s, self.decoder.fs_hz = time.monotonic(), self._frames.fs_hz
            self._queue.put(values.tobytes())
