"""Made-up and recorded ECG, and the events that the analysis finds in it."""

from functools import cache

import numpy as np
import wfdb

from drivers.source import Block, Origin, SourceInfo
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from tests.support.running import alarms

# Centre (s), width (s) and height (mV) of each wave.
WAVES = {
    "N": [
        (-0.17, 0.022, 0.12),
        (-0.025, 0.008, -0.1),
        (0, 0.01, 1.1),
        (0.028, 0.009, -0.25),
        (0.25, 0.05, 0.28),
    ],
    "V": [(0, 0.032, -1.5), (0.07, 0.03, 0.2), (0.24, 0.06, 0.5)],
    "P": [(-0.17, 0.022, 0.12)],
}


def draw(beats, duration_s, fs_hz=250, noise_mv=0.01):
    """An ECG with a beat of the given shape at each (time, shape)."""
    times_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    signal = np.random.default_rng(1).normal(0, noise_mv, len(times_s))
    for at_s, shape in beats:
        near = slice(max(0, int((at_s - 0.4) * fs_hz)), int((at_s + 0.6) * fs_hz))
        for centre_s, width_s, height_mv in WAVES[shape]:
            signal[near] += height_mv * np.exp(-0.5 * ((times_s[near] - at_s - centre_s) / width_s) ** 2)
    return signal


def steady(start_s, stop_s, bpm, shape="N"):
    return [(at_s, shape) for at_s in np.arange(start_s, stop_s, 60 / bpm)]


@cache
def recorded(path, start_s, stop_s, lead_count=1):
    """Samples in mV, not to be changed, and their rate."""
    fs_hz = wfdb.rdheader(str(path)).fs
    record = wfdb.rdrecord(str(path), int(start_s * fs_hz), int(stop_s * fs_hz), list(range(lead_count)))
    record.p_signal.flags.writeable = False
    return record.p_signal.squeeze(), fs_hz


def new_analysis(fs_hz, lead_count=1, *, calibrated=True, limits=None, **options):
    leads = ("II", "V1")[:lead_count]
    info = SourceInfo(
        name="test", origin=Origin.REPLAY, fs_hz=fs_hz, leads=leads, calibrated=calibrated, summary=""
    )
    return Analysis.of(info, "bed-1", limits or AlarmLimits(), **options)


def events_of(signal, fs_hz=250, states=None, **options):
    block = Block.of(np.asarray(signal))
    if states is not None:
        block.states[:] = states
        block.samples[states > 0] = np.nan
    return new_analysis(fs_hz, block.samples.shape[1], **options).feed(block)


def of_type(events, kind, start_s=0, stop_s=np.inf):
    return [e for e in events if e["type"] == kind and start_s <= e.get("at", e["t"]) < stop_s]


def beat_times(events, start_s=0, stop_s=np.inf):
    return np.array([beat["at"] for beat in of_type(events, "beat", start_s, stop_s)])


def raised_kinds(events, priority=None):
    return {alarm["kind"] for alarm in alarms(events) if priority in (None, alarm["priority"])}
