"""`ecgmon run`: the live monitor."""

import functools
import logging
import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.broker_options import BrokerFlags, broker_options
from monitor.cli.options import Number, signal_options, source_name, with_broker_login
from monitor.common.errors import UserError, printable

if TYPE_CHECKING:
    from drivers.source import SourceOptions
    from monitor.live import Monitor
    from monitor.settings import Settings

_LAST_ALARM_S = 2.0  # long enough for `no_data` to be raised


class _AsNotice(logging.Handler):
    """A source's warning must not wait for a terminal that is stuck."""

    def __init__(self, post: Callable[[str], None]) -> None:
        super().__init__()
        self._post = post

    def emit(self, record: logging.LogRecord) -> None:
        self._post(record.getMessage())


class _Speed(Number):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return math.inf if str(value).lower() == "max" else super().convert(value, param, ctx)
        except click.BadParameter:
            self.fail(f"{value!r} is neither max nor a number above 0", param, ctx)


@click.command(short_help="The live monitor, on a board, a recording or the demo patient.")
@click.argument("source", type=source_name, required=False)
@signal_options
@click.option("--speed", type=_Speed(), metavar="X", help="Replay X times as fast, or at max.")
@click.option("--loop", is_flag=True, help="Begin a replay again when it ends.")
@click.option("--bed", metavar="ID", help="The bed's id, in events and topics.  [default: bed-1]")
@broker_options
@click.option(
    "--record", type=click.Path(path_type=Path), metavar="DIR", help="Record signal and events here."
)
@click.option("--headless", is_flag=True, help="Open no window.")
@click.option("--json", "as_json", is_flag=True, help="Print each event as a line of JSON.")
@click.option("--fullscreen", is_flag=True, help="Fill the screen.")
def command(
    source: str | None,
    options: "SourceOptions",
    settings: "Settings",
    speed: float | None,
    loop: bool,
    bed: str | None,
    broker_flags: BrokerFlags,
    record: Path | None,
    headless: bool,
    as_json: bool,
    fullscreen: bool,
) -> None:
    """Monitor SOURCE: a file, a recording's folder, a PhysioNet name such as mitdb/208, or a live board.

    A board is on a serial port, on standard input (-) or at mqtt://HOST:PORT/TOPIC. A Polar H10 is
    ble://, and a Lab Streaming Layer stream lsl://. With no SOURCE it monitors the demo patient.
    """
    from monitor.cli.foreground import StopRequest, attend, exit_at_once
    from monitor.cli.start_up import get_ready
    from monitor.cli.terminal import NoticePrinter
    from monitor.sources.kinds import kind_of

    stop = StopRequest()
    settings = _with_bed(settings, bed)
    options, flags_left = with_broker_login(source, options, settings, broker_flags)
    broker = BrokerFlags(flags_left).over(settings.mqtt)
    kind = kind_of(source)
    if kind.is_endless and kind.piles_up and (speed not in (None, 1) or loop):
        raise _not_a_replay(f"{kind.title} cannot be replayed")
    if source and record:
        _refuse_recording_over(source, record, settings)
    notices = NoticePrinter()
    notices.start()
    logging.getLogger("drivers").addHandler(_AsNotice(notices.post))

    ready = functools.cache(lambda: get_ready(stop, headless=headless, fullscreen=fullscreen))
    status = 0
    with suppress(KeyboardInterrupt), ExitStack() as if_abandoned:
        from drivers.source import Origin
        from monitor.sources.opening import open_source

        # A board's samples would pile up meanwhile; a file opens first, to show a mistake at once.
        windowed = ready() if kind.piles_up else False
        # A pipe that closes is a board that was lost, and a window must go on saying so.
        linger_s = math.inf if windowed else _LAST_ALARM_S
        with stop.interrupting():
            opened = if_abandoned.enter_context(open_source(source, options, linger_s=linger_s))
        windowed = ready()
        opened.feeds_display = windowed
        if opened.info.origin is Origin.LIVE and (speed not in (None, 1, math.inf) or loop):
            raise _not_a_replay(f"{kind.title} is a live board")

        from monitor.live import Monitor

        monitor = Monitor(
            source,
            options,
            settings,
            speed=speed or (math.inf if kind.is_pipe and not windowed else 1.0),
            loop=loop,
            record=record,
            broker=broker if broker.enabled else None,
            source=opened,
            on_notice=notices.post,
        )
        if_abandoned.pop_all()
        notices.post(printable(opened.info.summary))
        if monitor.detector == "classic":
            notices.post("The classic detector is running. It misses more than the network, and finds no AF.")
        notices.post("ecgmon is for research and teaching. It is not a certified medical device.")
        show = functools.partial(_show, monitor, fullscreen) if windowed else None
        status = attend(monitor, stop, as_json=as_json, show=show, on_notice=notices.post)
    notices.finish(0.15)
    exit_at_once(status)


def _not_a_replay(cause: str) -> UserError:
    return UserError(f"{cause}; leave out --speed and --loop, which are for replays.")


def _refuse_recording_over(source: str, folder: Path, settings: "Settings") -> None:
    """A new run never replaces a file, but a cap on the folder's size removes the oldest."""
    from monitor.batch.inputs import find_inputs

    if settings.recording.max_mb is not None and find_inputs([source]) & find_inputs([str(folder)]):
        raise UserError(f"{folder} holds the source, which max_mb may remove; give --record another folder.")


def _with_bed(settings: "Settings", bed: str | None) -> "Settings":
    from msgspec.structs import replace

    from monitor.mqtt.broker_settings import check_bed_id

    try:
        return settings if bed is None else replace(settings, bed=check_bed_id(bed))
    except ValueError as error:
        raise UserError(str(error)) from None


def _show(monitor: "Monitor", fullscreen: bool, should_stop: Callable[[], bool]) -> None:
    from monitor.display import show_monitor

    show_monitor(monitor, fullscreen=fullscreen, should_stop=should_stop)
