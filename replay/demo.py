"""The demo patient: two minutes of synthetic two-lead ECG, repeated for ever.

A beat is a sum of Gaussian waves, the idea of McSharry et al. (IEEE Trans Biomed Eng 50:289, 2003),
but placed in time directly and not through their differential equations. Fibrillation is an
oscillation whose frequency and size wander at random. No figure here was fitted to a recording.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, Origin, SourceInfo, SourceOptions
from replay.formats.leads import Signal, choose_leads
from replay.recording import Recording

FS_HZ = 360.0
CYCLE_S = 120.0
LEADS = ("II", "V1")
SEED = 7

# The script, in seconds from the start of a cycle.
SINGLE_PVCS_AFTER_S = (15.0, 22.0, 28.0)
BIGEMINY_S = (35.0, 52.0)
VT_S = (60.0, 72.0)
VF_S = (72.0, 90.0)
RECOVERY_S = 91.4

SINUS_RR_S = 0.82
PVC_COUPLING_S = 0.5
VT_RR_S = 0.35
BREATH_S = 4.0
NOISE_MV = 0.008


class Wave(NamedTuple):
    centre_s: float  # from the R peak
    sigma_s: float
    heights_mv: tuple[float, float]  # in each of LEADS


Shape = tuple[Wave, ...]

SINUS: Shape = (
    Wave(-0.170, 0.020, (0.11, 0.06)),  # P, right atrium
    Wave(-0.140, 0.018, (0.07, -0.05)),  # P, left atrium
    Wave(-0.026, 0.007, (-0.10, 0.04)),  # Q
    Wave(-0.010, 0.008, (0.15, 0.25)),  # septal r
    Wave(0.000, 0.010, (1.15, 0.00)),  # R
    Wave(0.022, 0.012, (-0.28, -0.95)),  # S
    Wave(0.215, 0.058, (0.16, 0.08)),  # T rises more slowly than it falls
    Wave(0.265, 0.034, (0.19, 0.06)),
)
# No P wave, a slurred QRS of about 160 ms, and a T wave that points away from it.
PVC: Shape = (
    Wave(-0.036, 0.018, (-0.35, 0.45)),
    Wave(0.000, 0.022, (-1.45, 1.30)),
    Wave(0.040, 0.019, (-0.45, 0.55)),
    Wave(0.170, 0.060, (0.28, -0.24)),
    Wave(0.255, 0.048, (0.42, -0.36)),
)
# The same focus, with the shorter repolarisation of a fast rate.
VT: Shape = (*PVC[:3], Wave(0.130, 0.040, (0.25, -0.22)), Wave(0.185, 0.038, (0.36, -0.30)))


class DemoPatient(Recording):
    def __init__(self, options: SourceOptions) -> None:
        chosen = choose_leads("The demo", [Signal(lead, mv_per_unit=1.0) for lead in LEADS], options.lead)
        self._cycle = synthesise_cycle()[:, chosen]
        leads = tuple(LEADS[index] for index in chosen)
        self.sample_count = None
        self.info = SourceInfo(
            name="demo",
            origin=Origin.DEMO,
            fs_hz=FS_HZ,
            leads=leads,
            calibrated=True,
            summary=f"DEMO: a synthesised patient, leads {' and '.join(leads)}, {FS_HZ:g} Hz, in mV; "
            f"sinus rhythm, PVCs, bigeminy, VT, VF and recovery every {CYCLE_S:g} s",
        )

    def read(self, first: int, count: int) -> Block:
        offset = first % len(self._cycle)
        return Block.of(self._cycle[offset : offset + count].copy())


def synthesise_cycle() -> NDArray[np.float64]:
    """Return one cycle in mV as (sample, lead). Its end joins its beginning without a step."""
    rng = np.random.default_rng(SEED)
    times_s = np.arange(round(CYCLE_S * FS_HZ)) / FS_HZ
    ecg = np.zeros((len(times_s), len(LEADS)))
    for at_s, shape in scripted_beats():
        near = slice(max(0, round((at_s - 0.3) * FS_HZ)), round((at_s + 0.55) * FS_HZ))
        size = 1 + 0.04 * np.sin(2 * np.pi * at_s / BREATH_S) + rng.normal(0, 0.015)
        for wave in shape:
            bell = np.exp(-0.5 * ((times_s[near] - at_s - wave.centre_s) / wave.sigma_s) ** 2)
            ecg[near] += size * np.outer(bell, wave.heights_mv)

    fibrillating = (times_s >= VF_S[0]) & (times_s < VF_S[1])
    ecg[fibrillating] += _fibrillation(times_s[fibrillating] - VF_S[0], rng)

    for period_s, heights_mv in ((BREATH_S, (0.04, 0.03)), (CYCLE_S / 11, (0.05, -0.03))):
        ecg += np.outer(np.sin(2 * np.pi * times_s / period_s), heights_mv)
    return ecg + rng.normal(0, NOISE_MV, ecg.shape)


def scripted_beats() -> Iterator[tuple[float, Shape]]:
    """Yield the time and shape of every beat in a cycle."""
    rng = np.random.default_rng(SEED)

    def sinus_rr_s(at_s: float) -> float:
        breathing = 0.025 * np.sin(2 * np.pi * at_s / BREATH_S)
        pressure_wave = 0.015 * np.sin(2 * np.pi * at_s / 10)
        return float(SINUS_RR_S + breathing + pressure_wave + rng.normal(0, 0.007))

    first_s = at_s = SINUS_RR_S / 2
    singles_s = list(SINGLE_PVCS_AFTER_S)
    while True:
        yield at_s, SINUS
        if at_s + SINUS_RR_S >= VT_S[0]:
            break
        single = bool(singles_s) and at_s >= singles_s[0]
        if single:
            del singles_s[0]
        if single or BIGEMINY_S[0] <= at_s < BIGEMINY_S[1]:
            yield at_s + PVC_COUPLING_S + rng.normal(0, 0.008), PVC
            at_s += sinus_rr_s(at_s)  # the sinus beat that the PVC blocks: a full compensatory pause
        at_s += sinus_rr_s(at_s)

    at_s += PVC_COUPLING_S
    while at_s < VT_S[1]:
        yield at_s, VT
        at_s += VT_RR_S - 0.002 * (at_s - VT_S[0]) + rng.normal(0, 0.004)

    # The sinus node wakes slowly. Its beats are then fitted to meet the first of the next cycle.
    recovery_s = [RECOVERY_S]
    while recovery_s[-1] < CYCLE_S:
        at_s = recovery_s[-1]
        recovery_s.append(at_s + sinus_rr_s(at_s) + 0.2 * np.exp((RECOVERY_S - at_s) / 6))
    for at_s in np.interp(recovery_s[:-1], (RECOVERY_S, recovery_s[-1]), (RECOVERY_S, CYCLE_S + first_s)):
        yield float(at_s), SINUS


def _fibrillation(times_s: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """Coarse VF that speeds up from the rate of the VT, waxes and wanes, and grows finer."""
    length_s = times_s[-1]

    def wander(time_scale_s: float) -> NDArray[np.float64]:
        """Smooth noise of unit variance."""
        frequencies_hz = rng.uniform(0.1, 1, 12) / time_scale_s
        phases = 2 * np.pi * (np.outer(times_s, frequencies_hz) + rng.random(12))
        return np.sin(phases).sum(axis=1) / np.sqrt(6)

    frequency_hz = 5.3 - 1.6 * np.exp(-times_s / 1.5) + 0.75 * wander(0.4)
    phase = 2 * np.pi * np.cumsum(frequency_hz) / FS_HZ
    fade = np.clip(np.minimum(times_s / 0.2, (length_s - times_s) / 0.15), 0, 1)
    leads = []
    for size_mv, lag in ((0.55, 0.0), (0.45, 2.2)):
        own_phase = phase + lag + 0.4 * wander(0.5)
        envelope = size_mv * (1 - 0.35 * times_s / length_s) * (1 + 0.5 * np.tanh(wander(1.3)))
        shape = np.sin(own_phase) + 0.18 * np.sin(2 * own_phase + wander(0.7)) + 0.22 * wander(0.11)
        leads.append(fade * envelope * shape)
    return np.column_stack(leads)
