"""Resampling, conditioning and QRS detection, against SleepECG's C detector."""

from collections.abc import Iterator

import neurokit2
import numpy as np

import dsp
import ecgmon
from tools.bench.day import DAY_H, ROUNDS, sleepecg_s
from tools.bench.figures import Figure, Setup
from tools.bench.timing import cpu_s
from tools.rig.signals import FS_HZ, Samples, recordings

TIMES_AS_FAST = 4


def analyse(lead_mv: Samples) -> None:
    dsp.Analyzer(FS_HZ).process(lead_mv)


def measure(setup: Setup) -> Iterator[Figure]:
    peer_s = stage_s = whole_s = 0.0
    for piece in recordings(setup.data, DAY_H):
        lead_mv = np.ascontiguousarray(piece[:, 0])
        peer_s += min(sleepecg_s(lead_mv) for _ in range(ROUNDS))
        stage_s += min(cpu_s(dsp.find_qrs, lead_mv, FS_HZ) for _ in range(ROUNDS))
        whole_s += min(cpu_s(analyse, lead_mv) for _ in range(ROUNDS))
    yield Figure(
        "Resampling, conditioning and QRS detection of 24 h: the Pan–Tompkins stage only",
        f"{stage_s:.2f} s",
        f"SleepECG {peer_s:.2f} s; ours is {peer_s / stage_s:.1f} times as fast",
        f"{TIMES_AS_FAST} times as fast",
        peer_s >= TIMES_AS_FAST * stage_s,
    )
    yield Figure(
        "The full analyzer on that lead, which makes the beats that are shipped and scored",
        f"{whole_s:.2f} s",
        f"{whole_s / peer_s:.1f} times SleepECG's time",
    )
    lead_mv = next(recordings(setup.data, DAY_H))[:, 0].astype(np.float64)
    ours_s = min(cpu_s(ecgmon.analyze, lead_mv, FS_HZ) for _ in range(ROUNDS))
    peer_s = cpu_s(neurokit2.ecg_process, lead_mv, FS_HZ)
    beside = f"NeuroKit2's `ecg_process` {peer_s:.1f} s; ours is {peer_s / ours_s:.0f} times as fast"
    yield Figure("`ecgmon.analyze` of half an hour", f"{ours_s:.2f} s", beside)
