"""An event loop for a background network thread."""

import asyncio
import logging
import threading
from collections.abc import Callable, Collection, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

_LOG = logging.getLogger(__name__)


class _NetworkLoop(asyncio.SelectorEventLoop):
    """A selector loop everywhere: aiomqtt needs add_reader, which Windows' default loop lacks."""

    def run_in_executor(self, executor: Any, func: Callable[..., Any], *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        # aiomqtt connects in the executor. Python joins a pool's threads at exit, so a silent broker or a
        # slow name server would hold up Ctrl-C; it does not wait for a daemon thread.
        outcome: Future[Any] = Future()

        def call() -> None:
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(func(*args))
                except Exception as error:
                    outcome.set_exception(error)

        threading.Thread(target=call, name="mqtt-connect", daemon=True).start()
        return asyncio.wrap_future(outcome, loop=self)

    def default_exception_handler(self, context: dict[str, Any]) -> None:
        # Both libraries leave futures and callbacks behind a broken connection, which is reported by itself.
        _LOG.debug("%s", context["message"], exc_info=context.get("exception"))


class NetworkThread:
    """Runs one coroutine on a loop of its own."""

    def __init__(self, name: str, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._main = main
        self._loop: asyncio.AbstractEventLoop | None = None
        self._ready = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()
        self._ready.wait()

    def call(self, callback: Callable[..., object], *args: object) -> None:
        """Have the loop call this soon; nothing happens before the start or after the end."""
        if self._loop is not None:
            with suppress(RuntimeError):
                self._loop.call_soon_threadsafe(callback, *args)

    def join(self, timeout_s: float) -> None:
        if self._thread.is_alive():
            self._thread.join(max(timeout_s, 0))

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=_NetworkLoop) as runner:
                self._loop = runner.get_loop()
                self._ready.set()
                runner.run(self._main())
        finally:
            self._ready.set()


async def first_to_finish(*coroutines: Coroutine[Any, Any, Any]) -> None:
    """Run them together until one returns or raises, then cancel the others."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        await cancel_all(tasks)


async def cancel_all(tasks: Collection[asyncio.Task[Any]]) -> None:
    # Before Python 3.12, wait_for swallows a cancellation that coincides with its result.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=0.02)
