"""The main thread of `ecgmon run`: start-up, signals, the window or a wait, and a stop within two seconds."""

import atexit
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

from monitor.cli.acknowledging import AcknowledgeSignal, listen_for_enter
from monitor.cli.terminal import EventPrinter
from monitor.common.errors import reason

if TYPE_CHECKING:
    from monitor.live import Monitor

POLL_S = 0.1
_LAST_WORDS_S = 0.15


class StopRequest:
    """Made by Ctrl-C, SIGTERM and their kin. A plain flag, since a signal handler must take no lock."""

    def __init__(self) -> None:
        self._made = False
        self._interrupting = False
        self.acknowledge_signal = AcknowledgeSignal()  # handled this early, or it would end the start-up
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number is not None and not (name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN):
                signal.signal(number, lambda *_: self.make())

    def __call__(self) -> bool:
        return self._made

    def make(self) -> None:
        self._made = True
        if self._interrupting:
            self._interrupting = False
            raise KeyboardInterrupt

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """Within this, a signal raises KeyboardInterrupt: for work that cannot look at the flag."""
        self._interrupting = True
        try:
            if self._made:
                raise KeyboardInterrupt
            yield
        finally:
            self._interrupting = False


def attend(
    monitor: "Monitor",
    stop: StopRequest,
    *,
    as_json: bool,
    show: Callable[[Callable[[], bool]], None] | None,
    on_notice: Callable[[str], None],
) -> int:
    """Run the monitor to its end and return the exit status. `show` runs a window until told to stop."""
    from drivers.source import SourceError

    output_errors: list[OSError] = []

    def output_failed(error: OSError) -> None:
        if not isinstance(error, BrokenPipeError):
            output_errors.append(error)
            monitor.report_error("terminal output", error)
        elif show is None:
            stop.make()  # as in `ecgmon run --json | head`

    def thread_died(death: threading.ExceptHookArgs) -> None:
        name = f"{death.thread.name} thread" if death.thread else "thread"
        monitor.report_error(name, death.exc_value or death.exc_type(), fatal=True)

    def should_stop() -> bool:
        """Called ten times a second, with or without a window."""
        if stop.acknowledge_signal.take():
            monitor.acknowledge()
        return stop() or monitor.failure is not None

    threading.excepthook = thread_died
    events = monitor.subscribe("terminal", waves=False, lossless=True)
    printer = EventPrinter(events, as_json=as_json, on_error=output_failed)
    printer.start()
    stop.acknowledge_signal.take()  # one sent during the start-up is about no alarm of this run
    with monitor:
        if show is None:
            if listen_for_enter(monitor.source_name, monitor.acknowledge):
                on_notice("Press Enter to acknowledge the alarms.")
            while not (should_stop() or monitor.ended):
                time.sleep(POLL_S)
            if monitor.ended:
                monitor.deliver(stop)
        else:
            try:
                show(should_stop)
            except Exception as error:
                monitor.report_error("display", error, fatal=True)
    printer.join(_LAST_WORDS_S)
    while show is None and monitor.ended and printer.is_alive() and not stop():
        printer.join(POLL_S)

    if isinstance(monitor.failure, SourceError):
        on_notice(f"ecgmon: {monitor.failure}")
        return 2
    if failure := monitor.failure or next(iter(output_errors), None):
        on_notice(f"ecgmon: stopped after an internal error ({reason(failure)}).")
        return 1
    return 0


def exit_at_once(status: int) -> NoReturn:
    """Python's own exit would wait for a stalled stdout or a compiler at work, and is slow with numba."""
    deadline = threading.Timer(_LAST_WORDS_S, os._exit, [status])
    deadline.daemon = True
    deadline.start()
    atexit._run_exitfuncs()  # on this thread, since Qt must be destroyed on the one that made it
    os._exit(status)
