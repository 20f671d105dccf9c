"""Papers 2 and 3: fractal dimensions, Poincaré, entropy, DFA and central tendency, healthy against PVC."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory

from dsp.nonlinear import (
    autocorrelation_delay,
    central_tendency,
    central_tendency_is_abnormal,
    dfa_exponents,
    dispersion_dimension,
    embed,
    poincare,
    rescaled_range_dimension,
    sample_entropy_curve,
    sdsd,
    spectral_dimension,
)
from dsp.nonlinear.entropy import SAMPEN_VALUES
from dsp.nonlinear.fractal import FRACTAL_SAMPLES
from dsp.nonlinear.scaling import Floats
from tools.papers import records

HEALTHY = ("100", "105", "111", "112", "116", "118", "121", "122")
PVC = ("106", "119", "201", "208", "210", "221", "223", "233")
FRACTAL_GROUPS = (
    ("100", "105", "111", "115", "116", "117", "122"),
    tuple(one for one in PVC if one != "223"),
)
FREQUENT_PVC_SHARE = 0.05

# Each figure as published, for the healthy group and the PVC group.
PUBLISHED_2 = {
    "SD1, beats/min": (5.61, 24.91),
    "SD2, beats/min": (7.14, 20.44),
    "SD1/SD2": (0.74, 1.31),
    "Ellipse area": (150.48, 1607.0),
    "Sample entropy, r = 0.1": (1.69, 1.38),
    "Sample entropy, r = 0.5": (0.42, 0.47),
    "Sample entropy, r = 0.9": (0.20, 0.31),
}
PUBLISHED_3 = {
    "SDSD, beats/min": (3.92, 33.47),
    "Central tendency, r = 1.0": ("above 0.5", "under 0.5"),
    "DFA α1": ("higher", "lower"),
    "DFA α2": ("higher", "lower"),
    "Portrait's spread off the diagonal": ("slight", "wide"),
}
PUBLISHED_DIMENSIONS = {
    "Dispersion": ("1.34-1.54", "1.38-1.51"),
    "Spectrum": ("1.69-1.90", "1.69-1.74"),
    "Rescaled range": ("1.63-1.71", "1.48-1.53"),
}
DIMENSION_READINGS: dict[str, dict[str, Callable[[Floats], Any]]] = {
    "Dispersion": {
        "bins 1-256 (ours)": dispersion_dimension,
        "bins 1-64": lambda signal: dispersion_dimension(signal, 2 ** np.arange(7)),
        "bins 1-1024": lambda signal: dispersion_dimension(signal, 2 ** np.arange(11)),
    },
    "Spectrum": {
        "all frequencies (ours)": spectral_dimension,
        "up to 45 Hz": lambda signal: spectral_dimension(signal, (0, 45 / 360)),
        "all frequencies, no window": lambda signal: spectral_dimension(signal, windowed=False),
    },
    "Rescaled range": {
        "spans 8-4096 (ours)": rescaled_range_dimension,
        "spans 128-4096": lambda signal: rescaled_range_dimension(signal, 2 ** np.arange(7, 13)),
        "every 16th span": lambda signal: rescaled_range_dimension(signal, np.arange(16, 4097, 16)),
        "differenced signal": lambda signal: rescaled_range_dimension(np.diff(signal)),
    },
}


def record_figures(path: Path) -> dict[str, float]:
    intervals_s = np.diff(records.read_annotations(path).beats().times_s)
    rates_bpm = 60 / intervals_s
    portrait = embed(rates_bpm, 2, autocorrelation_delay(rates_bpm))
    figures = [
        *poincare(rates_bpm),
        *sample_entropy_curve(rates_bpm[:SAMPEN_VALUES], [0.1, 0.5, 0.9]),
        sdsd(rates_bpm),
        central_tendency(rates_bpm)[-1],
        *(fit.slope for fit in dfa_exponents(intervals_s)),
        np.diff(portrait).std() / np.sqrt(2),
    ]
    return dict(zip([*PUBLISHED_2, *PUBLISHED_3], figures, strict=True))


def group_means(data: Path, names: tuple[str, ...]) -> dict[str, float]:
    rows = [record_figures(data / "mitdb" / name) for name in names]
    return {figure: float(np.mean([row[figure] for row in rows])) for figure in rows[0]}


def reproduce_fractal_poincare_entropy(data: Path, memory: Memory) -> dict[str, Any]:
    _print_groups(data, "2. Poincaré plot and sample entropy of heart rate", PUBLISHED_2)
    groups = [
        [records.read_lead(data / "mitdb" / name)[0][:FRACTAL_SAMPLES] for name in names]
        for names in FRACTAL_GROUPS
    ]
    rates = [[_rates_bpm(data / "mitdb" / name) for name in names] for names in FRACTAL_GROUPS]
    rows = []
    for method, readings in DIMENSION_READINGS.items():
        rows.append([method, "paper", *PUBLISHED_DIMENSIONS[method]])
        rows += [[method, reading, *_ranges(measure, groups)] for reading, measure in readings.items()]
        rows.append([method, "heart rates, not ECG", *_ranges(next(iter(readings.values())), rates)])
    records.print_table("Dimensions of the first 4096 samples", ["Method", "Reading", "Healthy", "PVC"], rows)
    return {}


def reproduce_phase_space_dfa_ctm(data: Path, memory: Memory) -> dict[str, Any]:
    _print_groups(data, "3. Phase space, DFA and central tendency", PUBLISHED_3)
    for group, names in (("healthy", HEALTHY), ("PVC", PVC)):
        count = sum(_ctm_verdict(data / "mitdb" / name)[0] for name in names)
        print(f"Called abnormal in the {group} group: {count} of {len(names)}")
    names = (*records.MITDB_TRAINING, "118", "119", *records.MITDB_DS2)
    called, truth = np.array([_ctm_verdict(data / "mitdb" / name) for name in names]).T
    scores = {
        "records": len(names),
        "with_frequent_pvcs": int(truth.sum()),
        "sensitivity_percent": round(100 * float(called[truth].mean()), 1),
        "specificity_percent": round(100 * float((~called[~truth]).mean()), 1),
    }
    print(f"On all unpaced mitdb records, against {FREQUENT_PVC_SHARE:.0%} PVCs or more: {scores}")
    return {"ctm": scores}


def _rates_bpm(path: Path) -> Floats:
    return 60 / np.diff(records.read_annotations(path).beats().times_s)


def _ranges(measure: Callable[[Floats], Any], groups: list[list[Floats]]) -> list[str]:
    values = [[measure(series).value for series in group] for group in groups]
    return [f"{min(own):.2f}-{max(own):.2f}" for own in values]


def _print_groups(data: Path, title: str, published: dict[str, Any]) -> None:
    healthy, pvc = group_means(data, HEALTHY), group_means(data, PVC)
    rows = [[name, paper[0], healthy[name], paper[1], pvc[name]] for name, paper in published.items()]
    records.print_table(title, ["Group mean", "Healthy: paper", "ours", "PVC: paper", "ours"], rows)


def _ctm_verdict(path: Path) -> tuple[bool, bool]:
    """Whether the record is called abnormal, and whether it has frequent PVCs."""
    beats = records.read_annotations(path).beats()
    called = central_tendency_is_abnormal(central_tendency(60 / np.diff(beats.times_s)))
    return called, np.isin(beats.symbols, records.VENTRICULAR).mean() >= FREQUENT_PVC_SHARE
