"""`ecgmon central`: a wall of beds."""

import signal
import threading
from typing import TYPE_CHECKING

import click

from monitor.cli.broker_options import beds_option, subscriber_options
from monitor.common.errors import UserError

if TYPE_CHECKING:
    from monitor.settings import Settings


@click.command()
@beds_option
@click.option("--fullscreen", is_flag=True, help="Fill the screen.")
@subscriber_options
def command(beds: tuple[str, ...], fullscreen: bool, settings: "Settings") -> None:
    """Show every bed's trace, rate and alarms in one window."""
    from monitor.display import screen_problem

    stopping = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stopping.set())
    if problem := screen_problem():
        raise UserError(f"{problem.rstrip('.')}; without a window, use 'ecgmon watch'.")

    from monitor.display.application import run_window
    from monitor.display.central.wall import TOPICS, Wall
    from monitor.mqtt import Subscriber

    with Subscriber(settings.mqtt, topics=TOPICS, beds=beds) as subscriber:
        run_window(
            lambda: Wall(subscriber, str(settings.mqtt.address)),
            fullscreen=fullscreen,
            should_stop=stopping.is_set,
        )
