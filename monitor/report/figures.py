"""The report's figures under their ten keys: the JSON report, and what the page is drawn from."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from monitor.report.sections import fractal, intervals, multifractal, seven_class, spectrum, summary
from monitor.report.study import Study

Figures = dict[str, dict[str, Any]]

SECTIONS: dict[str, Callable[[Study], dict[str, Any]]] = {
    "summary": summary.summary,
    "seven_class": seven_class.seven_class,
    "fractal": fractal.fractal,
    "poincare": intervals.poincare,
    "sampen": intervals.sampen,
    "ctm": intervals.ctm,
    "dfa": intervals.dfa,
    "phase_space": intervals.phase_space,
    "spectrum": spectrum.spectrum,
    "multifractal": multifractal.multifractal,
}


def compute_figures(
    study: Study, on_section: Callable[[], object] = lambda: None, keys: Iterable[str] = SECTIONS
) -> Figures:
    figures = {}
    for key in keys:
        figures[key] = plain(SECTIONS[key](study))
        on_section()
    return figures


def plain(value: Any) -> Any:
    """Built-in types only, with None for what is unknown."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
