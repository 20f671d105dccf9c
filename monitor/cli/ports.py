"""`ecgmon ports`: list the serial ports, and the straps in range."""

import os
import sys

import click

from drivers.ports import list_ports
from monitor.cli import say
from monitor.common.errors import printable


@click.command()
def command() -> None:
    """List this computer's serial ports, and the Polar H10 straps in range.

    No port is opened, since that would restart an Arduino.
    """
    ports = list_ports()
    if not ports:
        click.echo("No serial ports: plug the board in with a data cable, or try `ecgmon board`.")
    width = max((len(port.device) for port in ports), default=0)
    for port in ports:
        notes = [port.description, f"USB {port.usb_id}" if port.usb_id else ""]
        if sys.platform != "win32" and not os.access(port.device, os.R_OK | os.W_OK):
            notes.append("no permission: join the group that owns it")
        click.echo(printable(f"{port.device:<{width}}  {', '.join(filter(None, notes))}").rstrip())
    _list_straps()


def _list_straps() -> None:
    import asyncio

    from drivers.source import SourceError

    try:
        from monitor.sources.polar import find_straps

        for name, device in sorted(asyncio.run(find_straps()).items()):
            click.echo(printable(f"ble://{name.rpartition(' ')[2]}  {name}, {device.address}"))
    except (SourceError, ImportError) as error:
        say(f"No straps were looked for. {error}")
