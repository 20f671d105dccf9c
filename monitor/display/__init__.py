"""The bedside window and the central station. Importing this package does not import Qt."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from monitor.display.screen import screen_problem

if TYPE_CHECKING:
    from monitor.live import Monitor

__all__ = ["screen_problem", "show_monitor", "show_starting"]


def show_monitor(monitor: "Monitor", *, fullscreen: bool, should_stop: Callable[[], bool]) -> None:
    """Run the bedside window on the main thread until it is closed or should_stop() is true."""
    from monitor.display.application import run_window
    from monitor.display.bedside.window import BedsideWindow

    run_window(lambda: BedsideWindow(monitor), fullscreen=fullscreen, should_stop=should_stop)


def show_starting(on_shown: Callable[[], None], *, fullscreen: bool, should_stop: Callable[[], bool]) -> None:
    """The same, for the window that says that the kernels are being compiled."""
    from monitor.display.application import run_window
    from monitor.display.starting import StartingWindow

    run_window(lambda: StartingWindow(on_shown), fullscreen=fullscreen, should_stop=should_stop)
