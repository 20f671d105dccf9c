"""The window in real time on a board, hidden and shown, with unplugging and broker restarts."""

import threading
import time
from pathlib import Path

from drivers.source import SourceOptions
from monitor.display.application import run_window
from monitor.display.bedside.window import BedsideWindow
from monitor.live import Monitor
from monitor.mqtt.broker_settings import BrokerSettings
from tools.rig.board import Board, text_lines
from tools.rig.qt import log_paints
from tools.rig.services import Mosquitto, subscriber, virtual_screen
from tools.rig.signals import COUNTS_PER_MV, FS_HZ, read_mv
from tools.soak.checks import AlarmLog, Check, MemoryLog

ROUND_S = 100  # the demo patient's cycle is longer, so each mishap meets another rhythm
MOST_NO_DATA_S = 2.0


class Mishaps(threading.Thread):
    """Takes each of its steps once in a round, away from the window's thread."""

    def __init__(self, board: Board, broker: Mosquitto, round_count: int) -> None:
        super().__init__(daemon=True)
        self.hidden = False
        self.rounds_done = 0
        self.unplugged_at_s: list[float] = []
        self._board, self._broker, self._round_count = board, broker, round_count

    def run(self) -> None:
        steps = {
            15: self._unplug,
            22: self._board.plug,
            35: lambda: setattr(self, "hidden", True),
            45: self._broker.stop,
            55: self._broker.start,
            75: lambda: setattr(self, "hidden", False),
            ROUND_S: lambda: setattr(self, "rounds_done", self.rounds_done + 1),
        }
        started_s = time.monotonic()
        for number in range(self._round_count):
            for due_s, step in steps.items():
                time.sleep(max(0.0, started_s + number * ROUND_S + due_s - time.monotonic()))
                step()

    def _unplug(self) -> None:
        self.unplugged_at_s.append(time.monotonic())
        self._board.unplug()


class Attendant:
    """Looks in ten times a second, on the window's thread."""

    def __init__(self, monitor: Monitor, mishaps: Mishaps, alarms: AlarmLog) -> None:
        self.memory = MemoryLog()
        self.no_data_delays_s: list[float] = []
        self.frames_by_round: list[int] = []
        self._monitor, self._mishaps, self._alarms = monitor, mishaps, alarms
        self._events = monitor.subscribe("soak", waves=False)

    def open_window(self) -> BedsideWindow:
        self._window = BedsideWindow(self._monitor)
        self._window.sound.volume = 0
        self._paints_s = log_paints(self._window.sweep)
        return self._window

    def look_in(self) -> bool:
        """Returns whether the soak is over."""
        mishaps, is_over = self._mishaps, not self._mishaps.is_alive()
        self._window.setVisible(not mishaps.hidden)
        for event in self._events.drain():
            if event["type"] == "alarm":
                self._alarms.note_sent(event)
                if (event["kind"], event["state"]) == ("no_data", "raised") and mishaps.unplugged_at_s:
                    self.no_data_delays_s.append(time.monotonic() - mishaps.unplugged_at_s[-1])
        if mishaps.rounds_done > len(self.frames_by_round):
            self.frames_by_round.append(len(self._paints_s))
            self._paints_s.clear()
            print(f"Round {mishaps.rounds_done}: {self.memory.note():.0f} MB", flush=True)
        return is_over or self._monitor.failure is not None


def soak_bedside(folder: Path, minutes: float) -> list[Check]:
    round_count, alarms = max(1, round(minutes * 60 / ROUND_S)), AlarmLog()
    options = SourceOptions(fs_hz=FS_HZ, gain_counts_per_mv=COUNTS_PER_MV)
    with (
        virtual_screen(),
        Mosquitto(folder) as broker,
        subscriber(broker.port, "ecg/+/alarm", alarms.note_heard),
        Board(folder / "port", text_lines(read_mv(None, 120))) as board,
    ):
        monitor = Monitor(str(board.path), options, broker=BrokerSettings(url=broker.url))
        mishaps = Mishaps(board, broker, round_count)
        attendant = Attendant(monitor, mishaps, alarms)
        with monitor:
            mishaps.start()
            run_window(attendant.open_window, fullscreen=True, should_stop=attendant.look_in)
        time.sleep(1)

    def check_each_round(name: str, kind: str) -> Check:
        counts = [alarms.counts[kind, state] for state in ("raised", "cleared")]
        result = f"Raised {counts[0]} and cleared {counts[1]} times in {round_count}"
        return Check(f"Each {name} raises `{kind}`, which then clears", result, counts == [round_count] * 2)

    delay_s, frames = max(attendant.no_data_delays_s, default=float("inf")), attendant.frames_by_round
    return [
        attendant.memory.check(),
        check_each_round("unplugging", "no_data"),
        Check(f"It comes within {MOST_NO_DATA_S:g} s", f"At most {delay_s:.1f} s", delay_s < MOST_NO_DATA_S),
        check_each_round("broker restart", "broker_lost"),
        alarms.check_heard(),
        Check(
            "The trace is painted as often in every round, within a fifth",
            f"{min(frames):,} to {max(frames):,} frames",
            len(frames) == round_count and min(frames) > 0.8 * max(frames),
        ),
        alarms.check_raised(("vt", "vf")),
        alarms.check_never(("internal_error", "data_loss", "asystole")),
    ]
