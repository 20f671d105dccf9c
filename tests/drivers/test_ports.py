import pytest
from click.testing import CliRunner
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from drivers import is_port
from monitor.cli import cli


@pytest.mark.parametrize(
    "name", ["COM3", "com12", r"\\.\COM10", "/dev/ttyUSB7", "/dev/serial/by-id/x", "/dev/cu.usb1", "loop://"]
)
def test_ports_are_known_by_name_even_when_unplugged(name):
    assert is_port(name)


@pytest.mark.parametrize("name", ["mitdb/208", "com3.csv", "/dev/shm/ecg.csv", __file__, "", "a\0b"])
def test_files_are_not_ports(name):
    assert not is_port(name)


def test_the_list_puts_usb_first_and_keeps_a_device_name_harmless(monkeypatch):
    built_in, usb = ListPortInfo("/dev/ttyA0"), ListPortInfo("/dev/ttyUSB9")
    usb.description, usb.vid, usb.pid = "Uno\x1b[2J", 0x2341, 0x43
    monkeypatch.setattr(list_ports, "comports", lambda: [built_in, usb])
    first, second = CliRunner().invoke(cli, ["ports"]).stdout.splitlines()
    assert first.startswith("/dev/ttyUSB9  Uno?[2J, USB 2341:0043")
    assert second.startswith("/dev/ttyA0")


def test_an_empty_list_says_what_to_do(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", list)
    result = CliRunner().invoke(cli, ["ports"])
    assert (result.exit_code, result.output[:15]) == (0, "No serial ports")
