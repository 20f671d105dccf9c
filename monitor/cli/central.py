"""`ecgmon central`: a wall of beds."""

import signal
import threading

import click

from monitor.cli.broker_options import subscriber_options
from monitor.common.errors import UserError
from monitor.mqtt.broker_settings import BrokerSettings, check_bed_id


def _checked_beds(
    context: click.Context, parameter: click.Parameter, beds: tuple[str, ...]
) -> tuple[str, ...]:
    try:
        return tuple(map(check_bed_id, beds))
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command()
@click.option(
    "--bed",
    "beds",
    metavar="ID",
    multiple=True,
    callback=_checked_beds,
    help="Show only this bed; may be repeated.",
)
@click.option("--fullscreen", is_flag=True, help="Fill the screen.")
@subscriber_options
def command(beds: tuple[str, ...], fullscreen: bool, broker: BrokerSettings) -> None:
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

    with Subscriber(broker, topics=TOPICS, beds=beds) as subscriber:
        run_window(
            lambda: Wall(subscriber, str(broker.address)), fullscreen=fullscreen, should_stop=stopping.is_set
        )
