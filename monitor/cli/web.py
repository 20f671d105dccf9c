"""`ecgmon web`: the beds on a page, for a phone."""

import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli import say
from monitor.cli.broker_options import beds_option, subscriber_options

if TYPE_CHECKING:
    from monitor.settings import Settings

_FILE = click.Path(path_type=Path)


@click.command(short_help="Serve every bed's trace, rate and alarms as a web page.")
@click.option(
    "--listen",
    default="127.0.0.1:8080",
    show_default=True,
    metavar="HOST:PORT",
    help="Use 0.0.0.0:8080 for a phone. The link then has a token.",
)
@click.option(
    "--allow-host",
    "names",
    multiple=True,
    metavar="NAME",
    help="Another name of this computer; may be repeated.",
)
@click.option("--new-token", is_flag=True, help="Make a new token, so that earlier links no longer work.")
@click.option("--cert", type=_FILE, metavar="FILE", help="Serve HTTPS with this certificate (PEM).")
@click.option("--key", type=_FILE, metavar="FILE", help="The certificate's key.")
@beds_option
@subscriber_options
def command(
    listen: str,
    names: tuple[str, ...],
    new_token: bool,
    cert: Path | None,
    key: Path | None,
    beds: tuple[str, ...],
    settings: "Settings",
) -> None:
    """Serve one read-only page that shows and sounds every bed on a broker."""
    stopping = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stopping.set())

    import asyncio

    from monitor.mqtt import Subscriber
    from monitor.web.access import Access, tls_context
    from monitor.web.server import Server
    from monitor.web.view import TOPICS

    tls, access = tls_context(cert, key), Access(listen, names, new_token=new_token)

    def announce(port: int) -> None:
        link = access.link(port, tls=tls is not None)
        if access.token:
            import segno

            segno.make_qr(link).terminal(compact=True, border=2)
            say(
                "Whoever has this link sees the beds."
                + " Plain HTTP shows it, and them, to the network." * (not tls)
            )
        click.echo(link)

    with Subscriber(settings.mqtt, topics=TOPICS, beds=beds) as subscriber:
        asyncio.run(Server(subscriber, access).run(tls, announce, stopping.is_set))
