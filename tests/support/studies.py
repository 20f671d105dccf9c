"""Recordings with known beats and alarms, made into reports without the detectors."""

import numpy as np

from drivers.source import Block, Origin, SourceInfo
from monitor.alarms.kinds import KINDS
from monitor.report.gathering import gather
from tests.support.known_series import synthetic_ecg


def alarm(kind, onset_s, end_s, episode=1, message="Something happened", **cleared):
    common = {
        "type": "alarm",
        "kind": kind,
        "episode": episode,
        "priority": KINDS[kind].priority,
        "onset": onset_s,
    }
    events = [{**common, "state": "raised", "t": onset_s + 1, "message": message, "evidence": {"beats": 5}}]
    return (
        events
        if end_s is None
        else [*events, {**common, "state": "cleared", "t": end_s + 2, "end": end_s, **cleared}]
    )


def study_of(
    times_s, labels=None, *, duration_s=None, alarms=(), samples=None, block=5000, reference=None, **info
):
    """`times_s` and the alarms are signal times; `info` overrides fields of the SourceInfo."""
    defaults = {"name": "made", "fs_hz": 250, "leads": ("II",), "calibrated": True, "summary": "made up"}
    source = SourceInfo(origin=Origin.REPLAY, **defaults | info)
    if samples is None:
        own_s = np.asarray(times_s) - source.start_s
        samples = synthetic_ecg(own_s, duration_s or own_s[-1] + 1, source.fs_hz)
    labels = labels or "N" * len(times_s)
    events = [{"type": "beat", "at": at, "label": label} for at, label in zip(times_s, labels, strict=True)]
    events += [{"type": "vitals", "t": source.start_s + 1, "rhythm": "regular"}, *alarms]
    blocks = [(Block.of(samples[first : first + block]), []) for first in range(0, len(samples), block)]
    return gather(source, [*blocks, (Block.of(samples[:0]), events)], reference)
