"""Runs the monitor's analysis over a whole source, and keeps what a report needs."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, SourceInfo
from dsp.nonlinear.preparation import FS_HZ
from monitor.common.events import Event
from monitor.report.rhythms import dated_rhythms
from monitor.report.study import WAVE_FIELDS, Beats, Study
from monitor.tables.episodes import ABSENT_KINDS, BLIND_KINDS, EpisodeLog, Span, clear_of, spans_of
from replay import Reference

HEAD_S = 600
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
    store = _SignalStore(info)
    times_s, labels = [], []
    rhythm_by_second: dict[int, str] = {}
    waves_by_second: dict[int, list[Any]] = {}
    log = EpisodeLog()
    for block, events in analysed:
        store.add(block.samples)
        log.add(events)
        for event in events:
            if event["type"] == "beat":
                times_s.append(event["at"])
                labels.append(event["label"])
            elif event["type"] == "vitals":
                second = round(event["t"] - info.start_s) - 1
                rhythm_by_second[second], waves_by_second[second] = (
                    event["rhythm"],
                    [*map(event.get, WAVE_FIELDS)],
                )

    episodes = log.episodes
    duration_s = store.count / info.fs_hz
    end_s = info.start_s + duration_s
    rhythms = dated_rhythms(rhythm_by_second, episodes, info.start_s, end_s)
    absent = spans_of(episodes, ABSENT_KINDS, end_s)
    blind = spans_of(episodes, BLIND_KINDS, end_s)
    seconds = info.start_s + np.arange(len(rhythms) + 1, dtype=np.float64)
    usable = (rhythms != "unreadable") & clear_of(seconds, blind)
    waves = np.array([waves_by_second.get(k, [None] * len(WAVE_FIELDS)) for k in range(len(rhythms))], float)
    if reference is None:
        unseen = [(seconds[second], seconds[second + 1]) for second in np.flatnonzero(~usable)]
        # The monitor goes on reporting beats until it knows of VF, and then reports none.
        unseen += [(one.raised_s, one.end_s or end_s) for one in episodes if one.kind == "vf"]
        beats = _beats(times_s, labels, [span for span in unseen if span[0] < span[1]])
    else:
        beats = _reference_beats(reference, (info.start_s, end_s), absent)
    return Study(
        info=info,
        duration_s=duration_s,
        signal=store.signal(),
        head=store.head(),
        rhythms=np.where(usable, rhythms, "unreadable"),
        usable=usable,
        beats=beats,
        reference_beats=reference is not None,
        episodes=sorted(episodes, key=lambda episode: episode.onset_s),
        waves=waves.reshape(-1, len(WAVE_FIELDS)),
    )


def _beats(times_s: Sequence[float], labels: Sequence[str], breaks: list[Span]) -> Beats:
    unique_s, rows = np.unique(np.array(times_s, np.float64), return_index=True)
    return Beats(unique_s, np.array(labels, "U1")[rows], clear_of(unique_s, breaks))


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
    return _beats(times_s, labels, breaks)
