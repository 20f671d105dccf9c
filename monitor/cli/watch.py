"""`ecgmon watch`: the alarms of every bed on a broker, in the terminal."""

import json
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

import click

from monitor.cli import say
from monitor.cli.broker_options import subscriber_options
from monitor.cli.terminal import NoticePrinter
from monitor.common.consumer_queue import ConsumerQueue
from monitor.common.errors import UserError

if TYPE_CHECKING:
    from monitor.mqtt import Subscriber
    from monitor.mqtt.subscribing.watch import Report, Watch
    from monitor.notify.notifier import Notifier
    from monitor.settings import Settings

_POLL_S, _LAST_WORDS_S = 0.1, 1.0
_MOST_UNPRINTED = 100_000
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
@click.option(
    "--notify",
    "urls",
    multiple=True,
    metavar="URL",
    envvar="ECGMON_NOTIFY",
    help="Push high alarms and lost beds to this Apprise URL; may be repeated, or set in ECGMON_NOTIFY.",
)
@click.option("--notify-test", is_flag=True, help="Push a test message, and leave.")
@subscriber_options
def command(
    beds: tuple[str, ...],
    priority: str,
    as_json: bool,
    client_id: str | None,
    urls: tuple[str, ...],
    notify_test: bool,
    settings: "Settings",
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
    notifier = _notifier(urls or settings.notify.urls, notify_test)
    topics = ("alarm", "active", "status", *["vitals"] * bool(notifier))
    try:
        subscriber = Subscriber(settings.mqtt, topics=topics, beds=beds, client_id=client_id)
    except ValueError as error:
        raise UserError(str(error)) from None
    colour = False if os.environ.get("NO_COLOR") else None
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    reports = _reports(subscriber, Watch(Priority(priority)), notifier, signals)
    with ExitStack() as stack:
        if notifier:
            stack.callback(notifier.close)
            reports = _beside_pushing(reports, notifier)
        stack.enter_context(subscriber)
        for report in reports:
            if not as_json:
                click.echo(format_report(report), color=colour)
            elif report["type"] == "alarm" or report["state"] in ("offline", "lost"):
                click.echo(json.dumps(report, separators=(",", ":")))
            else:
                say(click.unstyle(format_report(report)))


def _notifier(urls: Sequence[str], is_test: bool) -> "Notifier | None":
    if not urls:
        if is_test:
            raise UserError("There is nowhere to push: give --notify a URL, or set ECGMON_NOTIFY.")
        return None
    from monitor.notify.notifier import Notifier

    notices = NoticePrinter()
    notices.start()
    click.get_current_context().call_on_close(lambda: notices.finish(_LAST_WORDS_S))
    notifier = Notifier(urls, notices.post)
    if is_test:
        raise click.exceptions.Exit(0 if notifier.test() else 1)
    return notifier


def _beside_pushing(reports: Iterator["Report"], notifier: "Notifier") -> Iterator["Report"]:
    """The reports are made on a thread of their own, so that a terminal that is stuck holds up no push."""
    waiting: ConsumerQueue[Report] = ConsumerQueue(_MOST_UNPRINTED, crowded_at=_MOST_UNPRINTED)
    failures: list[Exception] = []

    def make() -> None:
        try:
            for report in reports:
                notifier.push(notifier.news.of_report(report))
                waiting.put([report])
        except Exception as error:
            failures.append(error)
        finally:
            waiting.close()

    threading.Thread(target=make, name="reports", daemon=True).start()
    while made := waiting.wait():
        yield from made
    if failures:
        raise failures[0]


def _reports(
    subscriber: "Subscriber", watch: "Watch", notifier: "Notifier | None", signals: list[int]
) -> Iterator["Report"]:
    """Until Ctrl-C or SIGTERM, and then whatever the broker already counts as delivered."""
    from monitor.mqtt import LinkChange, Rejected
    from monitor.mqtt.subscribing.recent import RecentKeys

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
            if notifier:
                notifier.push(notifier.news.of_message(item, time.monotonic()))
            if isinstance(item, LinkChange) or item.topic != "vitals":
                yield from watch.receive(item, time.monotonic())
        yield from watch.review(time.monotonic())
        if notifier:
            notifier.push(notifier.news.of_silence(time.monotonic()))
