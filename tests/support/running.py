"""The real command in a process of its own, and the live monitor in this one."""

import json
import queue
import subprocess
import threading

import numpy as np

from drivers.source import Block, Origin, SampleState, Source, SourceInfo, SourceOptions
from monitor.alarms.kinds import KINDS, Chain
from replay import open_source
from tests.support.brokers import wait_until
from tools.rig.services import ECGMON

PATIENCE_S = 120


def ecgmon(*arguments, **options):
    command = [*ECGMON, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


def parse_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def alarms(events, kind=None, state="raised"):
    found = [event for event in events if event["type"] == "alarm" and event["state"] == state]
    return [alarm for alarm in found if kind in (None, alarm["kind"])]


def findings(events):
    """The beats and physiological alarms, without what differs from one run to the next."""
    return [
        {key: event[key] for key in event.keys() - {"id", "run_id", "time", "origin", "episode"}}
        for event in events
        if event["type"] == "beat"
        or (event.get("state") in ("raised", "cleared") and KINDS[event["kind"]].chain is not Chain.TECHNICAL)
    ]


class Running:
    """`ecgmon run --json`, with its events gathered as they come."""

    def __init__(self, *arguments, mqtt="off", **options):
        command = [*ECGMON, "run", "--json", *(["--mqtt", mqtt] if mqtt else []), *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, **options)
        self.events = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            if line.endswith(b"\n"):
                self.events.append(json.loads(line))

    def until(self, condition):
        wait_until(lambda: condition(self.events) or self.process.poll() is not None, PATIENCE_S)
        assert condition(self.events), f"ecgmon left early, with status {self.process.returncode}"

    def until_time(self, t_s):
        self.until(lambda events: events and events[-1]["t"] >= t_s)

    def wait(self):
        status = self.process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        return status

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.wait()
        self.process.stdout.close()


class Follower:
    """Keeps all the events of a monitor in this process."""

    def __init__(self, monitor):
        self._subscription = monitor.subscribe("test", waves=False)
        self._events = []

    @property
    def events(self):
        self._events += self._subscription.drain()
        return self._events

    def until(self, condition):
        return wait_until(lambda: condition(self.events), PATIENCE_S)

    def until_time(self, t_s):
        self.until(lambda events: events and events[-1]["t"] >= t_s)


class HandFedBoard(Source):
    """A live source that gives only what the test feeds it, so signal time stands still between steps."""

    def __init__(self, name="board", lead="II"):
        self.info = SourceInfo(
            name=name, origin=Origin.LIVE, fs_hz=360.0, leads=(lead, "V1"), calibrated=True, summary=name
        )
        self.time_s = 0.0
        self.present_faults = {}
        self.closed = False
        self._steps = queue.Queue()

    def send(self, seconds):
        """The demo patient's next seconds."""
        self.feed_demo(self.time_s, self.time_s + seconds)

    def feed_demo(self, start_s, stop_s):
        with open_source(None, SourceOptions(start_s=start_s, duration_s=stop_s - start_s)) as demo:
            self._put(Block.of(np.concatenate([block.samples for block in iter(demo.read, None)])))

    def feed_flat_line(self, seconds):
        self._put(Block.of(np.random.default_rng(1).normal(0, 0.005, (round(360 * seconds), 2))))

    def feed_lead_off(self, seconds):
        self._put(Block.gap(round(360 * seconds), 2, SampleState.LEAD_OFF))

    def _put(self, block):
        self.time_s += len(block) / self.info.fs_hz
        self._steps.put(block)

    def do(self, action):
        """Have the reader thread call this in place of a read."""
        self._steps.put(action)

    def read(self):
        try:
            step = self._steps.get(timeout=0.02)
        except queue.Empty:
            step = None
        if callable(step):
            step()
        return step if isinstance(step, Block) else Block.gap(0, 2, SampleState.OK)

    def faults(self):
        return dict(self.present_faults)

    def close(self):
        self.closed = True
