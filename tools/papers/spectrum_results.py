"""Paper 4: the fractal number of the HRV spectrum. Its 30 subjects are not public; mitdb stands in."""

from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory
from scipy.stats import spearmanr

from dsp.nonlinear import band_limit, beat_intervals, hrv_spectrum, q_and_s_points
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.spectrum import BANDS_HZ, steadiest_start
from tools.papers import records

SERIES = ("R-R", "Q-Q", "S-S")
MIN_COVERED_SHARE = 0.9


def reproduce(data: Path, memory: Memory) -> dict[str, Any]:
    names = (*records.MITDB_TRAINING, "118", "119", *records.MITDB_DS2)
    found = [memory.cache(_low_over_high)(data / "mitdb" / name) for name in names]
    ratios = np.array([row for row in found if row is not None])
    rows = []
    for column, series in enumerate(SERIES):
        areas, numbers = ratios[:, column].T
        rows.append(
            [
                series,
                np.corrcoef(areas, numbers)[0, 1],
                np.corrcoef(np.log(areas), numbers)[0, 1],
                spearmanr(areas, numbers).statistic,
                np.corrcoef(1 / areas, 1 / numbers)[0, 1],
                np.corrcoef(areas, ratios[:, 0, 0])[0, 1],
            ]
        )
    records.print_table(
        f"4. L/H of areas against L/H of fractal numbers, {len(ratios)} records (paper: 0.78 for R-R)",
        ["Series", "Pearson", "On log areas", "Spearman", "On H/L ratios", "Areas against R-R's"],
        rows,
    )
    return {}


def _low_over_high(path: Path) -> list[tuple[float, float]] | None:
    """For each series, the ratio of areas and of fractal numbers; None if ventricular beats are too many."""
    beats = records.read_annotations(path).beats()
    accepted = ~np.isin(beats.symbols, (*records.VENTRICULAR, "F"))
    start_s, covered = steadiest_start(beats.times_s[1:], beat_intervals(beats.times_s, accepted))
    if covered < MIN_COVERED_SHARE:
        return None
    prepared = band_limit(*records.read_lead(path))
    ratios = []
    for times_s in (beats.times_s, *q_and_s_points(prepared, FS_HZ, beats.times_s)):
        spectrum = hrv_spectrum(times_s[1:], beat_intervals(times_s, accepted), start_s)
        low, high = BANDS_HZ["low"], BANDS_HZ["high"]
        ratios.append(
            (
                spectrum.area_ms2(*low) / spectrum.area_ms2(*high),
                spectrum.fractal_number(*low) / spectrum.fractal_number(*high),
            )
        )
    return ratios
