from contextlib import ExitStack

import pytest

from monitor.analysis.analysis import prepare
from monitor.live import Monitor
from tests.support.running import HandFedBoard


@pytest.fixture
def open_window(qt):
    """Opens the real window on a real Monitor, made from the arguments."""
    # Not at the top, where a machine without Qt would fail rather than skip.
    from monitor.display.bedside.window import BedsideWindow
    from tests.support.windows import present
    from tools.rig.qt import ListeningSpeaker

    prepare()
    with ExitStack() as stack:

        def open_it(*arguments, size=(800, 480), **options):
            monitor = Monitor(*arguments, **options)
            window = present(BedsideWindow(monitor, ListeningSpeaker()), size)
            stack.enter_context(monitor)
            return window

        yield open_it


@pytest.fixture
def board():
    return HandFedBoard()


@pytest.fixture
def window(open_window, board):
    """A patient who has been in sinus rhythm for 25 s."""
    from tests.support.windows import run_frames
    from tools.rig.qt import run_until

    window = open_window("board", source=board)
    window.catch_up = lambda: (
        run_until(lambda: window.inbox.store.end_s > board.time_s - 1),
        run_frames(window),
    )
    board.feed_demo(108, 133)
    window.catch_up()
    return window
