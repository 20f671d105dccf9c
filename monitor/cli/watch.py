"""`ecgmon watch`: the alarms of every bed on a broker, in the terminal."""

import json
import os
import signal
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from monitor.cli import say
from monitor.cli.broker_options import subscriber_options
from monitor.common.errors import UserError

if TYPE_CHECKING:
    from monitor.mqtt import BrokerSettings, Subscriber
    from monitor.mqtt.subscribing.watch import Report, Watch

_POLL_S = 0.1
_MAX_CLIENT_ID_LENGTH = 128


@click.command()
@click.option("--bed", "beds", multiple=True, metavar="ID", help="Only this bed; may be repeated.")
@click.option(
    "--priority",
    type=click.Choice(["high", "medium", "low"], case_sensitive=False),
    default="low",
    help="Only alarms of this priority or above.",
)
@click.option("--json", "as_json", is_flag=True, help="Print events as JSON, a line each.")
@click.option("--client-id", metavar="ID", help="Have the broker keep what this id misses while it is away.")
@subscriber_options
def command(
    beds: tuple[str, ...], priority: str, as_json: bool, client_id: str | None, broker: "BrokerSettings"
) -> None:
    """Print the alarms of every bed on a broker."""
    from monitor.alarms.kinds import Priority
    from monitor.mqtt import Subscriber
    from monitor.mqtt.subscribing.lines import format_report
    from monitor.mqtt.subscribing.watch import Watch

    if client_id is not None and not (
        0 < len(client_id) <= _MAX_CLIENT_ID_LENGTH and client_id.isprintable()
    ):
        raise UserError(f"Give --client-id from 1 to {_MAX_CLIENT_ID_LENGTH} printable characters.")
    try:
        subscriber = Subscriber(broker, beds=beds, client_id=client_id)
    except ValueError as error:
        raise UserError(str(error)) from None
    colour = False if os.environ.get("NO_COLOR") else None
    with subscriber:
        for report in _reports(subscriber, Watch(Priority(priority))):
            if not as_json:
                click.echo(format_report(report), color=colour)
            elif report["type"] == "alarm" or report["state"] in ("offline", "lost"):
                click.echo(json.dumps(report, separators=(",", ":")))
            else:
                say(click.unstyle(format_report(report)))


def _reports(subscriber: "Subscriber", watch: "Watch") -> Iterator["Report"]:
    """Until Ctrl-C or SIGTERM, and then whatever the broker already counts as delivered."""
    from monitor.mqtt import LinkChange, Rejected
    from monitor.mqtt.subscribing.recent import RecentKeys

    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    complaints = RecentKeys(capacity=1000)
    stopping = False
    while not stopping:
        if stopping := bool(signals):
            subscriber.close()
        for item in subscriber.drain(0 if stopping else _POLL_S):
            if isinstance(item, Rejected):
                if complaints.is_new(item):
                    say(f"Ignored a message on {item.topic}: {item.reason}")
                continue
            if isinstance(item, LinkChange) and item.refused and not watch.ever_connected:
                raise UserError(item.message)
            yield from watch.receive(item, time.monotonic())
        yield from watch.review(time.monotonic())
