"""Regenerate the pictures in docs/images/ from the demo patient, and for the lesson from mitdb.

    python -m tools.screenshots               the pictures that the docs use
    python -m tools.screenshots --all FOLDER  every scene at 800x480 and 1920x1080, to look over

It needs no screen. The wall's beds are real monitors on an embedded broker, on a free port.
"""

import argparse
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from tools.rig.browser import PHONE_PX, browser, web_server

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PIL import Image
from pyqtgraph.Qt import QtGui, QtTest

from drivers.source import Block, SampleState, Source, SourceOptions
from monitor.alarms.kinds import Priority
from monitor.analysis.analysis import prepare
from monitor.display.application import LiveWindow, start_application
from monitor.display.bedside.window import BedsideWindow
from monitor.display.central.wall import TOPICS, Wall
from monitor.display.state.face import is_lit
from monitor.live import Monitor
from monitor.mqtt import Subscriber
from monitor.mqtt.broker_settings import BrokerSettings
from monitor.settings import Settings
from replay import open_source
from tools.data import find_data
from tools.rig.qt import ListeningSpeaker, run_until
from tools.rig.services import free_port, scratch_folder

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SIZES = ((800, 480), (1920, 1080))
LEAD_OFF_AT_S = 126.0
# Where in the demo's two minutes each bed of the wall starts.
WALL_STARTS_S = (92, 28, 96, 100, 62, 104, 8, 94, 98, 106, 32, 102)
LESSON = {
    "lesson-stages": ("208", 92, "stages_sheet"),
    "lesson-pvcs": ("208", 92, "window_sheet"),
    "lesson-flutter": ("207", 1565, "window_sheet"),
}


class DemoLosingItsLead(Source):
    def __init__(self) -> None:
        self._demo = open_source(None, SourceOptions(duration_s=LEAD_OFF_AT_S))
        self.info = open_source(None, SourceOptions()).info

    def read(self) -> Block:
        return self._demo.read() or Block.gap(360, len(self.info.leads), SampleState.LEAD_OFF)


def play_to(monitor: Monitor, time_s: float) -> None:
    monitor.set_speed(10)
    run_until(lambda: monitor.snapshot().time_s >= time_s - 2.5)
    monitor.set_speed(1)
    run_until(lambda: monitor.snapshot().time_s >= time_s)


def bedside_scenes(size: tuple[int, int]) -> Iterator[tuple[str, LiveWindow]]:
    monitor = Monitor(None, source=DemoLosingItsLead())
    window = BedsideWindow(monitor, ListeningSpeaker())
    window.resize(*size)
    window.show()
    with monitor:
        for name, time_s in (("sinus", 13), ("bigeminy", 50), ("vf", 82)):
            play_to(monitor, time_s)
            yield name, window
            if name == "bigeminy":
                window.vitals.clicked.emit()
                yield "beat", window
                window.show_page(window.overview)
        play_to(monitor, 100)
        yield "latched", window
        window.buttons["acknowledge"].click()
        window.buttons["history"].click()
        yield "history", window
        window.show_page(window.review)
        history = window.inbox.history
        window.review.show_entry(
            next(each for each in history.entries if each.alarm["kind"] == "vt"), history.neighbour
        )
        yield "review", window
        for name in ("freeze", "trends", "method", "limits", "setup"):
            window.buttons[name].click()
            yield name, window
        window.setup.grid.click()
        window.show_page(window.overview)
        window.buttons["pause_audio"].click()
        play_to(monitor, LEAD_OFF_AT_S + 3)
        yield "lead-off", window
        window.buttons["standby"].click()
        yield "standby", window
    window.close()


def lesson_scenes(size: tuple[int, int]) -> Iterator[tuple[str, LiveWindow]]:
    """Each is reached as docs/lesson.md says: by a seek, while paused."""
    if not (mitdb := find_data() / "mitdb").is_dir():
        print("The lesson's pictures need mitdb: run `make data`")
        return
    for name, (record, time_s, sheet) in LESSON.items():
        with Monitor(str(mitdb / record), None, Settings(detector="classic")) as monitor:
            window = BedsideWindow(monitor, ListeningSpeaker())
            window.resize(*size)
            window.show()
            monitor.set_paused(True)
            monitor.seek(time_s)
            window.buttons["method"].click()
            window.method.show_sheet(getattr(window.method, sheet))
            QtTest.QTest.qWait(1200)
            yield name, window
            window.close()


def wall_scenes(size: tuple[int, int]) -> Iterator[tuple[str, LiveWindow]]:
    broker = BrokerSettings(embedded_port=free_port())
    with ExitStack() as stack:
        monitors = [
            stack.enter_context(
                Monitor(None, SourceOptions(start_s=start_s), Settings(bed=f"bed-{number}"), broker=broker)
            )
            for number, start_s in enumerate(WALL_STARTS_S, start=1)
        ]
        wall = Wall(
            stack.enter_context(Subscriber(broker, topics=TOPICS)), str(broker.address), ListeningSpeaker()
        )
        wall.resize(*size)
        wall.show()
        run_until(lambda: monitors[-1].snapshot().time_s > WALL_STARTS_S[-1] + 15)
        monitors[7].stop()
        QtTest.QTest.qWait(5000)
        yield "central", wall
        wall.grid.enlarge(wall.ward.beds["bed-2"])
        yield "central-enlarged", wall
        wall.grid.enlarge(None)
        wall.history_button.click()
        yield "central-history", wall
        wall.close()


def save_phones(folder: Path, *, every: bool) -> None:
    """The web page on a phone, and with `every` also on its side and on a laptop."""
    broker = BrokerSettings(embedded_port=free_port())
    sizes = {"phone": PHONE_PX}
    if every:
        sizes |= {"phone-sideways": {"width": 844, "height": 390}, "laptop": {"width": 1366, "height": 768}}
    with ExitStack() as stack:
        _, link = stack.enter_context(web_server("--embedded-port", broker.embedded_port))
        for number, start_s in enumerate((58, 28), start=1):
            monitor = Monitor(
                None, SourceOptions(start_s=start_s), Settings(bed=f"bed-{number}"), broker=broker
            )
            stack.enter_context(monitor)
        page = stack.enter_context(browser()).new_page(viewport=PHONE_PX, device_scale_factor=1.5)
        page.goto(link)
        run_until(lambda: monitor.snapshot().time_s > 50)
        page.click("details:last-child")
        for name, size in sizes.items():
            page.set_viewport_size(size)
            page.evaluate("scrollTo(0, 0)")
            page.wait_for_timeout(700)
            page.screenshot(path=folder / f"{name}.png", animations="disabled")
            shrink(folder / f"{name}.png")


def save(window: LiveWindow, path: Path) -> None:
    """Catch the banners lit."""
    QtTest.QTest.qWait(250)
    run_until(lambda: all(is_lit(each, time.monotonic() - ago_s) for each in Priority for ago_s in (0, 0.12)))
    picture = window.grab().toImage().convertToFormat(QtGui.QImage.Format.Format_RGB32)
    picture.save(str(path))
    shrink(path)


def shrink(path: Path) -> None:
    """A palette keeps the file small."""
    with Image.open(path) as full:
        small = full.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)
    print(f"{path} ({path.stat().st_size // 1000} kB)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--all", type=Path, metavar="FOLDER", dest="folder")
    folder = parser.parse_args().folder
    prepare()
    start_application()
    (folder or IMAGES).mkdir(parents=True, exist_ok=True)
    published = {"bigeminy": "bedside.png", "review": "review.png", "central": "central.png"}
    published |= {name: f"{name}.png" for name in (*LESSON, "beat", "trends")}
    with scratch_folder():
        save_phones(folder or IMAGES, every=bool(folder))
        for size in SIZES if folder else [(1280, 720)]:
            for scenes in (bedside_scenes, lesson_scenes, wall_scenes):
                for name, window in scenes(size):
                    if folder:
                        save(window, folder / f"{name}-{size[0]}.png")
                    elif name in published:
                        save(window, IMAGES / published[name])


if __name__ == "__main__":
    main()
