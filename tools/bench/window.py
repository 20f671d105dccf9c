"""A second of live analysis, against redoing the 10 s window once with NeuroKit2 and antropy."""

import statistics
from collections.abc import Iterator
from itertools import pairwise

import antropy
import neurokit2
import numpy as np

from drivers.source import Block, Origin, SourceInfo
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.analysis import Analysis
from tools.bench.figures import Figure, Setup
from tools.bench.timing import cpu_s
from tools.rig.signals import FS_HZ, Samples, recordings

TIMES_CHEAPER = 5
WINDOW_S = 10
CHUNKS_A_SECOND = 25
_SIGNAL_H = 0.25


def redo_window(window_mv: Samples) -> tuple[float, ...]:
    clean = neurokit2.ecg_clean(window_mv, FS_HZ)
    rr_ms = np.diff(neurokit2.ecg_findpeaks(clean, FS_HZ)["ECG_R_Peaks"]) * 1000 / FS_HZ
    return (
        antropy.higuchi_fd(np.ascontiguousarray(clean), kmax=8),
        np.std(np.diff(rr_ms)) / np.sqrt(2),
        np.std(rr_ms[1:] + rr_ms[:-1]) / np.sqrt(2),
        antropy.sample_entropy(rr_ms, order=1, tolerance=30.0),
    )


def feed(analysis: Analysis, chunks: list[Block]) -> None:
    for chunk in chunks:
        analysis.feed(chunk)
        analysis.take_trace()


def measure(setup: Setup) -> Iterator[Figure]:
    lead_mv = next(recordings(setup.data, _SIGNAL_H))[:, 0]
    info = SourceInfo(name="", origin=Origin.LIVE, fs_hz=FS_HZ, leads=("II",), calibrated=True, summary="")
    analysis = Analysis.of(info, "bed-1", AlarmLimits(), keep_trace=True)
    ours_ms, peer_ms = [], []
    for first in range(0, len(lead_mv), WINDOW_S * FS_HZ):
        window_mv = lead_mv[first : first + WINDOW_S * FS_HZ]
        edges = np.linspace(0, len(window_mv), WINDOW_S * CHUNKS_A_SECOND + 1).astype(int)
        chunks = [Block.of(window_mv[start:stop]) for start, stop in pairwise(edges)]
        ours_ms.append(1000 * cpu_s(feed, analysis, chunks) / WINDOW_S)
        redo_window(window_mv)  # so that its code is as warm as ours
        peer_ms.append(1000 * cpu_s(redo_window, window_mv))
    ours, peer = statistics.median(ours_ms), statistics.median(peer_ms)
    yield Figure(
        "One second of live analysis in 40 ms chunks, with alarms and trace",
        f"{ours:.2f} ms",
        f"NeuroKit2 and antropy {peer:.2f} ms; ours is {peer / ours:.1f} times cheaper",
        f"{TIMES_CHEAPER} times cheaper",
        peer >= TIMES_CHEAPER * ours,
    )
