"""Runs the monitor's analysis over a whole source, and keeps what a report needs."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SourceInfo
from dsp.nonlinear.preparation import FS_HZ
from monitor.common.events import Event
from monitor.report.study import WAVE_FIELDS, Study
from monitor.tables.course import Beats, beats_of, course_of
from monitor.tables.downtime import Downtime
from monitor.tables.episodes import ABSENT_KINDS, Episode, EpisodeLog, Span, spans_of
from replay import Reference

HEAD_S = 600
_DOWN = "Patient not monitored: the monitor was not running"
BEAT_CLASSES = {"N": "NLRB", "S": "AaJSejn", "V": "VrE", "F": "F", "Q": "Q/f?"}
_CLASS_OF_SYMBOL = {symbol: label for label, symbols in BEAT_CLASSES.items() for symbol in symbols}


class _SignalStore:
    """Keeps a 250 Hz copy of the blocks, in a byte array since that grows without a second copy."""

    def __init__(self, info: SourceInfo) -> None:
        self._fs_hz = info.fs_hz
        self._lead_count = len(info.leads)
        self._resampled = bytearray()
        self._head = bytearray()
        self._previous = np.full((1, self._lead_count), np.nan, np.float32)
        self._stored = 0
        self.count = 0

    def add(self, samples: NDArray[np.float32]) -> None:
        if not len(samples):
            return
        if self.count < HEAD_S * self._fs_hz:
            self._head += samples[:, 0].tobytes()
        joined = np.concatenate([self._previous, samples])
        known_at = np.arange(self.count - 1, self.count + len(samples))
        self.count += len(samples)
        total = math.floor((self.count - 1) * FS_HZ / self._fs_hz) + 1
        wanted_at = np.arange(self._stored, total) * self._fs_hz / FS_HZ
        leads = [np.interp(wanted_at, known_at, lead) for lead in joined.T]
        self._resampled += np.column_stack(leads).astype(np.float32).tobytes()
        self._stored, self._previous = total, joined[-1:]

    def signal(self) -> NDArray[np.float32]:
        return np.frombuffer(self._resampled, np.float32).reshape(-1, self._lead_count)

    def head(self) -> NDArray[np.float32]:
        return np.frombuffer(self._head, np.float32)


def gather(
    info: SourceInfo, analysed: Iterable[tuple[Block, list[Event]]], reference: Reference | None = None
) -> Study:
    """Collect a source's blocks and events. A reference's beats replace the monitor's; its alarms stay."""
    store, downtime = _SignalStore(info), Downtime(info)
    times_s, labels, marks_s = [], [], []
    rhythm_by_second: dict[int, str] = {}
    waves_by_second: dict[int, list[Any]] = {}
    log = EpisodeLog()
    for block, found in analysed:
        store.add(block.samples)
        log.add(events := downtime.placed(found))
        for event in events:
            if event["type"] == "beat":
                times_s.append(event["at"])
                labels.append(event["label"])
            elif event["type"] == "vitals":
                second = round(event["t"] - info.start_s) - 1
                rhythm_by_second[second] = event["rhythm"]
                waves_by_second[second] = [*map(event.get, WAVE_FIELDS)]
            elif event["type"] == "mark":
                marks_s.append(event["t"])

    episodes = log.episodes + [
        Episode("unmonitored", "high", start_s, start_s, _DOWN, end_s=stop_s, cleared_s=stop_s)
        for start_s, stop_s in downtime.spans
    ]
    duration_s = store.count / info.fs_hz + downtime.total_s
    span_s = info.start_s, info.start_s + duration_s
    rhythms, usable, beats = course_of(span_s, times_s, labels, rhythm_by_second, episodes)
    for start_s, stop_s in downtime.spans:
        rhythms[round(start_s - info.start_s) : round(stop_s - info.start_s)] = "unmonitored"
    if reference is not None:
        beats = _reference_beats(reference, span_s, spans_of(episodes, ABSENT_KINDS, span_s[1]))
    waves = np.full((len(rhythms) + 1, len(WAVE_FIELDS)), np.nan)
    waves[list(waves_by_second)] = np.array(list(waves_by_second.values()), float).reshape(
        -1, len(WAVE_FIELDS)
    )
    unbroken_s = downtime.spans[0][0] - info.start_s if downtime.spans else duration_s
    return Study(
        info=replace(info, clock=downtime.clock),
        duration_s=duration_s,
        signal=store.signal(),
        head=store.head()[: round(unbroken_s * info.fs_hz)],
        rhythms=rhythms,
        usable=usable,
        beats=beats,
        reference_beats=reference is not None,
        episodes=sorted(episodes, key=lambda episode: episode.onset_s),
        waves=waves[:-1],
        downtime=downtime.spans,
        marks_s=marks_s,
    )


def _reference_beats(reference: Reference, span: Span, absent: list[Span]) -> Beats:
    times_s, labels, breaks = [], [], list(absent)
    vf_from_s = None
    for time_s, symbol in zip(reference.times_s.tolist(), reference.symbols, strict=True):
        if symbol in _CLASS_OF_SYMBOL and span[0] <= time_s < span[1]:
            times_s.append(time_s)
            labels.append(_CLASS_OF_SYMBOL[symbol])
        elif symbol == "[" and vf_from_s is None:
            vf_from_s = time_s
        elif symbol == "]" and vf_from_s is not None:
            breaks.append((vf_from_s, time_s))
            vf_from_s = None
    return beats_of(times_s, labels, breaks)
