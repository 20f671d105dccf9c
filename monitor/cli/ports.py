"""`ecgmon ports`: list the serial ports."""

import os
import sys

import click

from drivers.ports import list_ports
from monitor.common.errors import printable


@click.command()
def command() -> None:
    """List this computer's serial ports.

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
