"""From what `ecgmon watch` hears to each service."""

import time
from collections.abc import Callable, Iterable, Sequence

from monitor.notify.news import News
from monitor.notify.pusher import Pusher

_LAST_TRY_S = 5.0
_TEST = "ecgmon: this is a test, and no alarm"


class Notifier:
    def __init__(self, urls: Sequence[str], say: Callable[[str], None]) -> None:
        self.news, self._say = News(), say
        self._pushers = [Pusher(number, url, say) for number, url in enumerate(urls, 1)]
        say(f"Pushing to {', '.join(pusher.name for pusher in self._pushers)}.")

    def push(self, lines: Iterable[str]) -> None:
        for line in lines:
            for pusher in self._pushers:
                pusher.add(line)

    def test(self) -> bool:
        failed = [pusher.name for pusher in self._pushers if not pusher.send([_TEST])]
        self._say(
            f"The test failed for {', '.join(failed)}; check the URL and the network."
            if failed
            else "The test was sent."
        )
        return not failed

    def close(self) -> None:
        for pusher in self._pushers:
            pusher.close()
        deadline_s = time.monotonic() + _LAST_TRY_S
        for pusher in self._pushers:
            pusher.join(deadline_s)
