"""Sends news to one service from a thread of its own, gathering a storm and trying again after a failure."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

import apprise

from monitor.common.errors import UserError

_GATHER_S = 0.5
# The least time between two pushes doubles while news keeps coming, and so does the wait after a failure.
_FIRST_REST_S, _FIRST_RETRY_S, _LONGEST_WAIT_S = 5.0, 1.0, 60.0
_MOST_LINES = 20

# Apprise's own lines quote the URL.
logging.getLogger("apprise").disabled = True


class Pusher:
    """It is known by its number and its service, and never by its URL, which holds secrets."""

    def __init__(self, number: int, url: str, say: Callable[[str], None]) -> None:
        self._service = apprise.Apprise()
        if not (plugin := _plugin(url)) or not self._service.add(plugin):
            raise UserError(
                f"Notify URL {number} is not one that Apprise knows; write it as in ntfys://ntfy.sh/TOPIC."
            )
        self.name, self._say = f"URL {number} ({plugin.service_name})", say
        self._lines: list[str] = []  # the newest of those not yet sent
        self._count = 0
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="push", daemon=True)
        self._thread.start()

    def add(self, line: str) -> None:
        with self._changed:
            self._lines, self._count = [*self._lines, line][-_MOST_LINES:], self._count + 1
            self._changed.notify()

    def send(self, lines: Sequence[str], count: int = 1) -> bool:
        """At once, and only once."""
        title = lines[0] if count == 1 else f"{count} alarms. {lines[-1]}"
        body = "\n".join([*reversed(lines), *[f"and {count - len(lines)} earlier"] * (count > len(lines))])
        try:
            return bool(
                self._service.notify(body, title, apprise.NotifyType.FAILURE, apprise.NotifyFormat.TEXT)
            )
        except Exception:  # whose words might hold the URL
            return False

    def close(self) -> None:
        """Have what is waiting tried once more."""
        self._closing.set()
        with self._changed:
            self._changed.notify()

    def join(self, deadline_s: float) -> None:
        self._thread.join(max(0.0, deadline_s - time.monotonic()))
        if self._count:
            self._say(f"Never pushed to {self.name}: {'; '.join(self._lines)}")

    def _run(self) -> None:
        rest_s, retry_s = _FIRST_REST_S, 0.0
        while self._count or not self._closing.is_set():
            with self._changed:
                if not self._count:
                    rest_s = _FIRST_REST_S
                self._changed.wait_for(lambda: self._count or self._closing.is_set())
            is_last = self._closing.wait(_GATHER_S)
            with self._changed:
                lines, count = self._lines, self._count
            if count and self.send(lines, count):
                with self._changed:
                    self._count -= count
                    self._lines = self._lines[-self._count :] if self._count else []
                if retry_s:
                    self._say(f"The push to {self.name} has now gone through.")
                self._closing.wait(rest_s)
                rest_s, retry_s = min(2 * rest_s, _LONGEST_WAIT_S), 0.0
            elif is_last:
                return
            else:
                retry_s = min(2 * retry_s, _LONGEST_WAIT_S) or _FIRST_RETRY_S
                self._say(f"The push to {self.name} failed; trying again in {retry_s:g} s.")
                self._closing.wait(retry_s)


def _plugin(url: str) -> apprise.NotifyBase | None:
    try:
        return apprise.Apprise.instantiate(
            url, apprise.AppriseAsset(app_id="ecgmon", app_desc="ecgmon", async_mode=False)
        )
    except Exception:  # likewise
        return None
