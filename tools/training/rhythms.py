"""Made-up rhythms: when each beat comes, and what the atria do."""

import numpy as np

DURATION_S = 60
# Long enough for the monitor to have taken it as the patient's usual rhythm.
LASTING_S = 180

# When a beat comes; its class, or "" for a P wave that is not conducted; and what its atria did: "sinus",
# "ectopic", "apart" from the ventricles, "fibrillation", "flutter" or "none".
Plan = list[tuple[float, str, str]]


def with_pvcs(plan: Plan, rng: np.random.Generator) -> Plan:
    """Some beats give way to a PVC: one that falls on the T wave before it, or a later one."""
    share, coupling_s = rng.uniform(0.04, 0.3), rng.uniform(0.26, 0.6)
    changed = plan[:3]
    for beat in plan[3:]:
        early_s = changed[-1][0] + coupling_s * rng.normal(1, 0.04)
        fires = rng.random() < share and changed[-1][1] == "N" and early_s < beat[0]
        changed.append((early_s, "V", "none") if fires else beat)
    return changed


def sinus(rng: np.random.Generator, rr_s: float, duration_s: int = DURATION_S) -> Plan:
    """Slow or fast, and swaying with the breath as a young heart does."""
    rr_s = max(rr_s * np.exp(rng.uniform(-0.5, 0.7)), 0.42)
    sway, breath_s = rng.uniform(0.02, 0.2) * min(rr_s, 1) ** 2, rng.uniform(3, 9)
    plan, t, phase, drift = [], 0.5, 0.0, 0.0
    while t < duration_s:
        plan.append((t, "N", "sinus"))
        drift = 0.9 * drift + rng.normal(0, 0.15 * sway)
        interval_s = rr_s * np.exp(sway * (np.sin(phase) + rng.normal(0, 0.3)) + drift)
        t, phase = t + interval_s, phase + 2 * np.pi * interval_s / breath_s * rng.uniform(0.7, 1.3)
    return plan


def _with_ectopy(
    rng: np.random.Generator,
    rr_s: float,
    mean_gap: float,
    longest_run: int,
    duration_s: int = DURATION_S,
    latest: float = 0.82,
) -> Plan:
    """An atrial beat comes after no more than the share `latest` of the sinus interval."""
    coupling_s = max(rr_s * rng.uniform(0.42 if longest_run > 2 else 0.55, latest), 0.36)
    scatter, reset = rng.uniform(0.01, 0.07), rng.uniform(1, 1.3)
    plan, t = [], 0.5
    while t < duration_s:
        for _ in range(rng.geometric(1 / mean_gap)):
            plan.append((t, "N", "sinus"))
            t += rr_s * rng.normal(1, 0.025)
        t = plan[-1][0]
        for _ in range(rng.integers(1, longest_run + 1)):
            t += coupling_s * rng.normal(1, scatter)
            plan.append((t, "S", "ectopic"))
        t += rr_s * reset * rng.normal(1, scatter)
    return plan


def atrial_beats(rng: np.random.Generator, rr_s: float) -> Plan:
    return _with_ectopy(
        rng, rr_s * np.exp(rng.uniform(-0.1, 0.3)), rng.choice([1, 1.5, 3, 8]), rng.choice([1, 2])
    )


def atrial_runs(rng: np.random.Generator, rr_s: float) -> Plan:
    return _with_ectopy(
        rng, rr_s * np.exp(rng.uniform(0, 0.7)), rng.choice([1.2, 2, 6]), rng.choice([4, 8, 12])
    )


def lasting(rng: np.random.Generator, rr_s: float) -> Plan:
    """Two in three have atrial beats, which may outnumber the others. The rest are uneven without any."""
    kind = rng.integers(6)
    if kind == 0:
        return sinus(rng, rr_s, LASTING_S)
    if kind == 1:
        return _sinus_pauses(rng, rr_s)
    mean_gap, longest_run = rng.choice([1, 1, 1.3, 2, 6]), rng.choice([1, 1, 2, 4, 8, 12])
    latest = 0.82 if longest_run > 2 else 0.92  # a bigeminy may be barely early
    return _with_ectopy(rng, rr_s * np.exp(rng.uniform(-0.15, 0.6)), mean_gap, longest_run, LASTING_S, latest)


def _sinus_pauses(rng: np.random.Generator, rr_s: float) -> Plan:
    count = round(LASTING_S / rr_s)
    lengths = np.where(rng.random(count) < rng.uniform(0.02, 0.12), rng.uniform(1.4, 2.1), 1)
    return [(t, "N", "sinus") for t in np.cumsum(rr_s * lengths * rng.normal(1, 0.03, count))]


def fibrillation(rng: np.random.Generator, _rr_s: float) -> Plan:
    shortest_s = rng.uniform(0.33, 0.8)
    intervals_s = shortest_s * (1 + rng.gamma(rng.uniform(1.5, 4), rng.uniform(0.1, 0.2), 200))
    return [(t, "N", "fibrillation") for t in np.cumsum(intervals_s)]


def flutter(rng: np.random.Generator, _rr_s: float) -> Plan:
    """Every second, third or fourth atrial cycle is conducted, or a changing number of them."""
    cycle_s, ratios = rng.uniform(0.17, 0.27), [[2], [3], [4], [2, 3], [2, 3, 4], [3, 4, 5]][rng.integers(6)]
    cycles_s = 0.3 + np.cumsum(cycle_s * rng.normal(1, rng.uniform(0.002, 0.025), 400))
    conducted = np.cumsum(rng.choice(ratios, 200))
    delay_s = rng.uniform(0, cycle_s)
    scatter_s = 0.002 if len(ratios) == 1 else rng.uniform(0.005, 0.035)
    beats = [
        (t + delay_s + rng.normal(0, scatter_s), "N", "none") for t in cycles_s[conducted[conducted < 400]]
    ]
    return sorted([(t, "", "flutter") for t in cycles_s] + beats)


def standstill(rng: np.random.Generator, rr_s: float, latest_s: float = 25) -> Plan:
    """The ventricles stop for good, and the P waves go on."""
    stop_s, pp_s = rng.uniform(-4, latest_s), 60 / rng.uniform(45, 130)
    beats = [(t, "N", "sinus") for t in np.arange(0.5, stop_s, rr_s)]
    return beats + [(t, "", "apart") for t in np.arange(max(stop_s, 0) + 0.5, DURATION_S, pp_s)]


def complete_block(rng: np.random.Generator, _rr_s: float) -> Plan:
    p_waves_s = np.arange(0.4, DURATION_S, 60 / rng.uniform(60, 120))
    beats_s = np.arange(0.8, DURATION_S, 60 / rng.uniform(15, 45))
    return sorted([(t, "", "apart") for t in p_waves_s] + [(t, "N", "none") for t in beats_s])
