"""Imitated Polar straps behind an imitated BlueZ, on a D-Bus of their own. The real bleak talks to it."""

import asyncio
import shutil
import subprocess
import threading
import time

import numpy as np
from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from tests.support.needs import lacking
from tests.support.reading import ecg_mv

ADAPTER, DEVICE, CHARACTERISTIC = "org.bluez.Adapter1", "org.bluez.Device1", "org.bluez.GattCharacteristic1"
FS_HZ, FRAME_SAMPLES = 130, 73
_CONFIG = """<busconfig><listen>unix:tmpdir=/tmp</listen><policy context="default"><allow own="*"/>
<allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
_SIGNATURES = {bool: "b", int: "n", str: "s", list: "as", bytes: "ay"}


def ecg_frame(number, fs_hz=FS_HZ):
    indices = number * FRAME_SAMPLES + np.arange(FRAME_SAMPLES)
    stamp_ns = 599_616_000 * 10**9 + round(indices[-1] / fs_hz * 1e9)
    values = (round(1000 * each).to_bytes(3, "little", signed=True) for each in ecg_mv(indices / fs_hz))
    return b"\0" + stamp_ns.to_bytes(8, "little") + b"\0" + b"".join(values)


def _variants(properties):
    return {
        name: Variant("o" if name in ("Adapter", "Device", "Service") else _SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }


class Strap:
    def __init__(self, name, address):
        self.name, self.address = name, address
        self.path = "/org/bluez/hci0/dev_" + address.replace(":", "_")
        self.service = f"{self.path}/service0010"
        self.control, self.data = f"{self.service}/char0011", f"{self.service}/char0014"
        self.is_in_range, self.is_streaming, self.commands, self.frames_to_lose = True, False, [], 0


class BlueZ:
    def __init__(self, folder, *straps, powered=True):
        if not shutil.which("dbus-daemon"):
            lacking("dbus-daemon is not installed")
        (config := folder / "bus.conf").write_text(_CONFIG)
        command = ["dbus-daemon", f"--config-file={config}", "--print-address"]
        self._daemon = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self._daemon.stdout.readline().strip()
        self._straps, self._is_scanning, self._is_closed = straps, False, False
        adapter = {"Address": "00:00:00:00:00:01", "Powered": powered, "Roles": ["central"]}
        self._objects = {"/org/bluez/hci0": {ADAPTER: adapter}}
        self._ready, self._thread = (
            threading.Event(),
            threading.Thread(target=asyncio.run, args=[self._run()]),
        )

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(30)
        return self

    def __exit__(self, *exception):
        self._is_closed = True
        self._thread.join()
        self._daemon.kill()
        self._daemon.communicate()

    async def _run(self):
        self._bus = await MessageBus(self.address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._ready.set()
        began_s, sent = time.monotonic(), 0
        while not self._is_closed:
            await asyncio.sleep(0.02)
            due = int((time.monotonic() - began_s) * FS_HZ / FRAME_SAMPLES)
            for strap in self._straps:
                self._tick(strap, range(sent, due))
            sent = due
        self._bus.disconnect()

    def _tick(self, strap, frame_numbers):
        if not strap.is_in_range:
            if strap.is_streaming:
                strap.is_streaming = False
                self._set(strap.path, DEVICE, Connected=False, ServicesResolved=False)
        elif self._is_scanning and strap.path in self._objects:
            self._set(strap.path, DEVICE, RSSI=-60)
        elif self._is_scanning:
            self._add(
                strap.path, DEVICE, Address=strap.address, Name=strap.name, Alias=strap.name, RSSI=-60,
                Adapter="/org/bluez/hci0", Connected=False, ServicesResolved=False, Paired=False, UUIDs=[],
            )  # fmt: skip
        for number in frame_numbers if strap.is_streaming else ():
            if strap.frames_to_lose:
                strap.frames_to_lose -= 1
            else:
                self._set(strap.data, CHARACTERISTIC, Value=ecg_frame(number))

    def _answer(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        strap = next((each for each in self._straps if call.path.startswith(each.path)), None)
        match call.member:
            case "GetManagedObjects":
                objects = {
                    path: {name: _variants(each) for name, each in interfaces.items()}
                    for path, interfaces in self._objects.items()
                }
                return Message.new_method_return(call, "a{oa{sa{sv}}}", [objects])
            case "StartDiscovery" | "StopDiscovery":
                self._is_scanning = call.member == "StartDiscovery"
            case "Connect":
                self._connect(strap)
            case "Disconnect":
                self._set(strap.path, DEVICE, Connected=False, ServicesResolved=False)
            case "WriteValue":
                strap.commands.append(command := bytes(call.body[0]))
                strap.is_streaming = command[0] == 2
                self._set(strap.control, CHARACTERISTIC, Value=b"\xf0" + command[:2] + b"\0\0")
        return Message.new_method_return(call)

    def _connect(self, strap):
        uuid = "fb005c8{}-02e7-f387-1cad-8acd2d8df0c8".format
        self._add(strap.service, "org.bluez.GattService1", UUID=uuid(0), Device=strap.path, Primary=True)
        for digit, path, flags in (1, strap.control, ["write", "indicate"]), (2, strap.data, ["notify"]):
            self._add(path, CHARACTERISTIC, UUID=uuid(digit), Service=strap.service, Flags=flags, Value=b"")
        self._set(strap.path, DEVICE, Connected=True, ServicesResolved=True)

    def _add(self, path, interface, **properties):
        self._objects[path] = {interface: properties}
        body = [path, {interface: _variants(properties)}]
        manager = "org.freedesktop.DBus.ObjectManager"
        self._bus.send(Message.new_signal("/", manager, "InterfacesAdded", "oa{sa{sv}}", body))

    def _set(self, path, interface, **properties):
        self._objects[path][interface] |= properties
        body, sender = [interface, _variants(properties), []], "org.freedesktop.DBus.Properties"
        self._bus.send(Message.new_signal(path, sender, "PropertiesChanged", "sa{sv}as", body))
