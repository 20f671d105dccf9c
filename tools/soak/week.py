"""Days of mixed signal at full speed through the live monitor, with MQTT and recording on."""

import math
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np

from drivers.source import Block, SourceError, SourceOptions
from dsp import FS_HZ as TRACE_FS_HZ
from dsp.nonlinear.entropy import sample_entropy
from dsp.nonlinear.higuchi import higuchi_dimension
from dsp.nonlinear.variability import poincare
from monitor.common.events import Event
from monitor.live import Monitor, Wave
from monitor.mqtt.broker_settings import BrokerSettings
from monitor.recording.layout import COUNT, list_segments, read_description
from monitor.recording.recording_settings import RecordingSettings
from monitor.settings import Settings
from monitor.sources.opening import open_source
from tools.rig.services import Mosquitto, subscriber
from tools.rig.signals import FS_HZ
from tools.soak.checks import AlarmLog, Check, CostLog, MemoryLog
from tools.soak.mixed_signal import MixedSignal

RECORDING_CAP_MB = 200
_NOTE_EVERY_S = 1800
_KEPT_TRACE_SAMPLES = 30 * TRACE_FS_HZ


class Stream:
    """Counts all that the monitor sends, and keeps the end of it."""

    def __init__(self) -> None:
        self.alarms = AlarmLog()
        self.vitals_count = self.trace_count = self.trace_breaks = 0
        self.vitals: Event = {}
        self.beats: deque[Event] = deque(maxlen=2000)
        self.trace = np.zeros(0, np.float32)

    def take(self, item: Event | Wave) -> None:
        if isinstance(item, Wave):
            self.trace_breaks += round(item.start_s * TRACE_FS_HZ) != self.trace_count
            self.trace_count += len(item.samples)
            self.trace = np.concatenate((self.trace, item.samples[:, 0]))[-_KEPT_TRACE_SAMPLES:]
        elif item["type"] == "alarm":
            self.alarms.note_sent(item)
        elif item["type"] == "beat":
            self.beats.append(item)
        else:
            self.vitals, self.vitals_count = item, self.vitals_count + 1


class SegmentLog:
    """Notes where each segment of a recording lies, before the cap removes it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._spans: dict[int, tuple[int, int]] = {}
        self._largest_mb = 0.0

    def note(self) -> None:
        with suppress(OSError, SourceError):  # the recorder is removing one
            for name in list_segments(self._folder, ".hea"):
                first = read_description(name.path(self._folder, ".hea")).first_sample
                count = name.path(self._folder, ".dat").stat().st_size // (2 * COUNT.itemsize)
                self._spans[name.number] = (first, first + count)
            size_mb = sum(path.stat().st_size for path in self._folder.iterdir()) / 1e6
            self._largest_mb = max(self._largest_mb, size_mb)

    def checks(self, sample_count: int, ending: Block) -> list[Check]:
        self.note()
        firsts, stops = zip(*sorted(self._spans.values()), strict=True)
        start_s = (sample_count - len(ending)) / FS_HZ
        with open_source(str(self._folder), SourceOptions(start_s=start_s)) as source:
            stored = np.concatenate([block.samples for block in iter(source.read, None)])
        is_same = np.array_equal(stored, ending.samples)
        return [
            Check(
                "Every sample is recorded",
                f"{sum(stops) - sum(firsts):,} in {len(firsts)} segments; "
                f"the last {len(ending) // FS_HZ} s read back {'exactly' if is_same else 'differently'}",
                (*firsts, sample_count) == (0, *stops) and is_same,
            ),
            Check(
                f"The recording keeps under its cap of {RECORDING_CAP_MB} MB",
                f"At most {self._largest_mb:.0f} MB",
                self._largest_mb <= RECORDING_CAP_MB,
            ),
        ]


def direct_measures(stream: Stream) -> dict[str, float]:
    """The last vitals' measures, computed afresh from the trace and beats that were sent."""
    now_s = stream.vitals["t"]

    def dimension(end_s: float) -> float:
        stop = round(end_s * TRACE_FS_HZ) - stream.trace_count + len(stream.trace)
        return higuchi_dimension(stream.trace[stop - 10 * TRACE_FS_HZ : stop])

    fd = dimension(now_s - 1)  # the trace lags its input, so its last whole second is the one before
    measures = {"fd": fd, "local_fd": abs(fd - dimension(now_s - 11))}
    for suffix, span_s, m in (("", 10, 1), ("_5min", 300, 2)):
        # A beat that was sent only because the signal ended came too late for the vitals.
        beats = [beat for beat in stream.beats if now_s - span_s < beat["at"] and beat["t"] < now_s]
        rr_ms = [beat["rr_ms"] for beat in beats if beat["rr_ms"]]
        measures[f"sd1_ms{suffix}"], measures[f"sd2_ms{suffix}"] = poincare(rr_ms)[:2]
        measures[f"sampen{suffix}"] = sample_entropy(rr_ms, m, 30 + 1e-6)
    return measures


def check_measures(stream: Stream) -> Check:
    direct = direct_measures(stream)
    differing = []
    for name, value in direct.items():
        sent, last_digit = stream.vitals[name], 1e-2 if "_ms" in name else 1e-4
        if sent is None or not abs(sent - value) <= 0.51 * last_digit:
            differing.append(f"`{name}` {sent} against {value:.5f}")
    result = ", ".join(differing) or f"All {len(direct)}, to the last digit sent"
    return Check("At the end the incremental measures equal the direct ones", result, not differing)


def soak_week(folder: Path, data: Path, days: float, most_minutes: float) -> list[Check]:
    duration_s = max(3600, round(days * 86_400))
    source, stream, memory = MixedSignal(data, duration_s), Stream(), MemoryLog()
    segments = SegmentLog(folder / "recording")
    started_s, note_count, cost = time.monotonic(), 0, CostLog()
    with Mosquitto(folder) as broker, subscriber(broker.port, "ecg/+/alarm", stream.alarms.note_heard):
        monitor = Monitor(
            "soak",
            settings=Settings(recording=RecordingSettings(max_mb=RECORDING_CAP_MB)),
            speed=math.inf,
            record=folder / "recording",
            broker=BrokerSettings(url=broker.url),
            source=source,
        )
        subscription = monitor.subscribe("soak", lossless=True)
        with monitor:
            while not (monitor.ended or monitor.failure):
                if time.monotonic() - started_s > 60 * most_minutes:
                    sys.exit(
                        f"Gave up after {most_minutes:g} minutes, {stream.vitals_count} s into the signal."
                    )
                time.sleep(0.05)
                for item in subscription.drain():
                    stream.take(item)
                if stream.vitals_count >= note_count * _NOTE_EVERY_S:
                    segments.note()
                    cost.note(stream.vitals_count)
                    unheard, size_mb = stream.alarms.unheard_count(), memory.note()
                    if note_count % 24 == 0:
                        hours = stream.vitals_count / 3600
                        print(
                            f"{hours:4.0f} h: {size_mb:.0f} MB, {unheard} alarm events on their way",
                            flush=True,
                        )
                    note_count += 1
            monitor.deliver(lambda: False)
        for item in subscription.drain():
            stream.take(item)
        time.sleep(1)
    print(f"{duration_s / 86_400:.3g} days took {(time.monotonic() - started_s) / 60:.1f} minutes.")
    analysed = round(monitor.snapshot().time_s * FS_HZ)
    return [
        memory.check(),
        cost.check(),
        Check(
            "Every sample is analysed",
            f"{analysed:,} of {source.sample_count:,}, with {stream.vitals_count:,} vitals and "
            f"{stream.trace_breaks} breaks in the trace",
            (analysed, stream.vitals_count, stream.trace_breaks) == (source.sample_count, duration_s, 0),
        ),
        *segments.checks(source.sample_count, source.ending),
        check_measures(stream),
        stream.alarms.check_heard(),
        stream.alarms.check_raised(("vf", "vt", "asystole", "lead_off", "no_data", "noise")),
        stream.alarms.check_never(("internal_error", "data_loss", "recording_failed", "broker_lost")),
    ]
