"""Events and notices on the terminal, written by threads that may block without holding anything up."""

import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from monitor.alarms.kinds import PRIORITY_MARKS
from monitor.common.consumer_queue import ConsumerQueue
from monitor.common.errors import printable
from monitor.common.events import Event, encode_lines

if TYPE_CHECKING:
    from monitor.live import Subscription

_VITALS_EVERY_S = 5


def describe(event: Event) -> str | None:
    """A line for people, or None for an event that would only crowd the screen."""
    if event["type"] == "alarm":
        text = f"{PRIORITY_MARKS[event['priority']]:<3} {event['kind']} {event['state']}"
        if event["state"] == "raised":
            text += f": {event['message']}"
        elif event.get("superseded_by"):
            text += f", superseded by {event['superseded_by']}"
    elif event["type"] == "mark":
        text = "    mark"
    elif event["type"] == "vitals" and int(event["t"]) % _VITALS_EVERY_S == 0:
        text = (
            f"    HR {_shown(event['hr_bpm'], '.0f'):>3}  {event['rhythm']:<10}  "
            f"PVC/min {_shown(event['pvc_per_min'], '.0f'):>3}  quality {_shown(event['quality'], '.2f')}"
        )
    else:
        return None
    minutes, tenths = divmod(round(event["t"] * 10), 600)
    clock = f"{minutes // 60}:{minutes % 60:02d}:{tenths / 10:04.1f}"
    return printable(f"{clock}  {event['bed']} {event['origin'].upper()}  {text}")


def _shown(value: float | None, form: str) -> str:
    return "---" if value is None else format(value, form)


class EventPrinter(threading.Thread):
    """Prints a subscription on stdout until it is closed."""

    def __init__(self, events: "Subscription", *, as_json: bool, on_error: Callable[[OSError], None]) -> None:
        super().__init__(name="terminal", daemon=True)
        self._events = events
        self._as_json = as_json
        self._on_error = on_error

    def run(self) -> None:
        try:
            while items := self._events.wait():
                events = [item for item in items if isinstance(item, dict)]
                if sys.stdout is None:  # started with stdout closed, or by pythonw
                    continue
                if self._as_json:
                    sys.stdout.buffer.write(encode_lines(events))
                else:
                    sys.stdout.writelines(f"{line}\n" for line in map(describe, events) if line)
                sys.stdout.flush()
        except OSError as error:
            self._on_error(error)
        finally:
            self._events.close()


class NoticePrinter(threading.Thread):
    """Prints on stderr what any thread posts."""

    def __init__(self) -> None:
        super().__init__(name="notices", daemon=True)
        self._notices: ConsumerQueue[str] = ConsumerQueue(200, crowded_at=200)

    def post(self, notice: str) -> None:
        self._notices.put([notice])

    def finish(self, timeout_s: float) -> None:
        self._notices.close()
        self.join(timeout_s)

    def run(self) -> None:
        while notices := self._notices.wait():
            lines = [printable(line) for notice in notices for line in notice.splitlines()]
            try:
                if sys.stderr is not None:
                    print(*lines, sep="\n", file=sys.stderr, flush=True)
            except OSError:
                self._notices.close()  # there is nowhere left to say so
