"""The multifractal parameters of the PTB subjects, and the classifier trained on them."""

from pathlib import Path

import numpy as np
from joblib import Memory
from sklearn.svm import SVC

from dsp.nonlinear import (
    analyse_attractor,
    autocorrelation_delay,
    band_limit,
    embed,
    fit_singularities,
    generalised_dimensions,
)
from dsp.nonlinear.multifractal.attractor import ATTRACTOR_SPAN_S, EMBEDDING_DIMENSION, RADII
from dsp.nonlinear.multifractal.classifier import CHEST_LEADS, SupportVectors, plane_point
from dsp.nonlinear.multifractal.dimensions import ORDERS
from dsp.nonlinear.multifractal.singularities import SingularityFit
from dsp.nonlinear.preparation import resample_linearly
from dsp.nonlinear.scaling import Floats
from tools.papers import records

OUR_READING = "filtered, radii 0.05-0.25 (ours)"
UNRANKED_READING = "filtered, amplitudes not ranked"
# Whether the lead is filtered, and the radii.
RANKED_READINGS = {
    OUR_READING: (True, RADII),
    "filtered, radii 0.02-0.1": (True, np.geomspace(0.02, 0.1, 8)),
    "unfiltered, radii 0.05-0.25": (False, RADII),
}
READINGS = (*RANKED_READINGS, UNRANKED_READING)


def subjects(data: Path) -> tuple[list[Path], np.ndarray]:
    """The records, and which are of healthy subjects."""
    paths = records.record_paths(data / "ptbdb")
    return paths, np.array(["Healthy control" in records.header_comments(path) for path in paths])


def read_minute(path: Path, lead: str, filtered: bool = True) -> Floats:
    signal, fs_hz = records.read_lead(path, lead)
    return (band_limit if filtered else resample_linearly)(signal[: round(ATTRACTOR_SPAN_S * fs_hz)], fs_hz)


def lead_fits(
    paths: list[Path], memory: Memory, reading: str = OUR_READING
) -> dict[str, list[SingularityFit]]:
    fit = memory.cache(_fit_unranked if reading == UNRANKED_READING else _fit)
    return {
        lead: [fit(path, lead, *RANKED_READINGS.get(reading, ())) for path in paths] for lead in CHEST_LEADS
    }


def plane_points(fits: list[SingularityFit], healthy: np.ndarray, plane: str) -> tuple[Floats, np.ndarray]:
    """The points and their labels, without poor fits, which the paper discards too."""
    good = np.array([fit.is_good for fit in fits])
    return np.array([plane_point(fit, plane) for fit in fits])[good], healthy[good]


def fit_classifier(points: Floats, healthy: np.ndarray) -> SupportVectors:
    """scikit-learn's defaults on standardised points, with the two groups weighted equally."""
    kernel_gamma, scale = 1 / points.shape[1], points.std(axis=0)
    model = SVC(gamma=kernel_gamma, class_weight="balanced").fit(points / scale, healthy)
    widths = scale / np.sqrt(kernel_gamma)
    return SupportVectors(points[model.support_], model.dual_coef_[0], widths, np.array(model.intercept_[0]))


def _fit(path: Path, lead: str, filtered: bool, radii: Floats) -> SingularityFit:
    return analyse_attractor(read_minute(path, lead, filtered), radii).fit


def _fit_unranked(path: Path, lead: str) -> SingularityFit:
    prepared = read_minute(path, lead)
    delay = autocorrelation_delay(prepared)
    points = embed(prepared / np.ptp(prepared), EMBEDDING_DIMENSION, delay)
    dimensions = generalised_dimensions(points, np.geomspace(0.01, 0.1, 8), exclude=delay, centres=400)
    return fit_singularities(ORDERS, dimensions)
