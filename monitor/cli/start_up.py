"""Gets `ecgmon run` ready: the kernels, and the question of whether there is a screen."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from monitor.cli import say
from monitor.cli.foreground import POLL_S, StopRequest
from monitor.cli.kernels import load_kernels

# The compiler waits this long at most for the window, which would come far later beside it.
_WINDOW_FIRST_S = 5.0


def get_ready(stop: StopRequest, *, headless: bool, fullscreen: bool) -> bool:
    """Returns whether there will be a window. The work is on threads, which a stop leaves behind."""
    compiling, shown = threading.Event(), threading.Event()

    def on_compile() -> None:
        compiling.set()
        if screen.result():
            shown.wait(_WINDOW_FIRST_S)

    pool = ThreadPoolExecutor(2, "start-up")
    screen = pool.submit(lambda: not headless and _has_screen())  # it mostly waits for another process
    kernels = pool.submit(load_kernels, on_compile)
    both: list[Future[Any]] = [screen, kernels]
    pool.shutdown(wait=False)
    while not stop():
        if not wait(both, POLL_S).not_done:
            kernels.result()
            return screen.result()
        if compiling.is_set() and screen.done() and screen.result():
            from monitor.display import show_starting

            show_starting(shown.set, fullscreen=fullscreen, should_stop=lambda: stop() or kernels.done())
            if not kernels.done():  # it was closed
                break
    raise KeyboardInterrupt


def _has_screen() -> bool:
    from monitor.display import screen_problem

    if problem := screen_problem():
        say(f"{problem} Running headless.")
    return problem is None
