"""Paper 5: the attractor of one usable minute, for each lead."""

from typing import Any

import numpy as np

from dsp import nonlinear
from dsp.nonlinear.multifractal.attractor import ATTRACTOR_SPAN_S, EMBEDDING_DIMENSION
from dsp.nonlinear.multifractal.classifier import CHEST_LEADS, PLANES, plane_point
from dsp.nonlinear.multifractal.dimensions import ORDERS
from dsp.nonlinear.multifractal.singularities import SingularityFit
from dsp.nonlinear.preparation import FS_HZ
from dsp.nonlinear.scaling import Floats, bridge_gaps
from monitor.report.accuracy import measured_accuracy
from monitor.report.study import Study

SEED = 0
SHORTEST_SPAN_S = 30
MOST_MISSING_SHARE = 0.01
TRY_EVERY_S = 10


def multifractal(study: Study) -> dict[str, Any]:
    """The slow surrogate test and beat replication are made on the analysed lead only."""
    span_s = min(ATTRACTOR_SPAN_S, int(study.duration_s + 1e-6))
    found = _first_clean_stretch(study, span_s) if span_s >= SHORTEST_SPAN_S else None
    if found is None:
        reason = (
            f"The recording is too short: the attractor needs {SHORTEST_SPAN_S} s."
            if span_s < SHORTEST_SPAN_S
            else f"The recording is too noisy or flat: it has no {span_s} usable seconds in a row."
        )
        absent = dict.fromkeys(["start_s", "duration_s", "surrogates", "replication"])
        return {"unavailable": reason, "leads": [], **absent}
    start_s, prepared = found
    stretches = [prepared_stretch(study, start_s, span_s, lead) for lead in range(len(study.info.leads))]
    leads = [
        _lead(name, one) for name, one in zip(study.info.leads, stretches, strict=True) if one is not None
    ]
    random = np.random.default_rng(SEED)
    test = nonlinear.surrogate_test(prepared, random)
    replicas = nonlinear.replicated_alpha1(prepared, study.beats.times_s - start_s, random)
    return {
        "unavailable": None,
        "leads": leads,
        "start_s": start_s,
        "duration_s": span_s,
        "surrogates": {
            "embedding_dimension": list(range(1, len(test.signal) + 1)),
            "d2": test.signal,
            "surrogate_d2": test.surrogates,
            "nonlinear": test.is_nonlinear,
        },
        "replication": {
            "alpha1": replicas,
            "delta_alpha1": leads[0]["alpha1"] - replicas.mean() if len(replicas) else None,
        },
    }


def prepared_stretch(study: Study, start_s: float, span_s: float, lead: int = 0) -> Floats | None:
    """None if it is flat, or more is missing than a few clipped peaks."""
    samples = study.samples(start_s, span_s, lead)
    if np.isnan(samples).mean() > MOST_MISSING_SHARE or np.nanmax(samples) == np.nanmin(samples):
        return None
    return nonlinear.band_limit(bridge_gaps(samples), FS_HZ)


def _first_clean_stretch(study: Study, span_s: int) -> tuple[float, Floats] | None:
    for start_s in study.usable_starts_s(span_s)[::TRY_EVERY_S]:
        prepared = prepared_stretch(study, start_s, span_s)
        if prepared is not None:
            return start_s, prepared
    return None


def _lead(name: str, prepared: Floats) -> dict[str, Any]:
    attractor = nonlinear.analyse_attractor(prepared)
    fit = attractor.fit
    alphas, heights = nonlinear.singularity_spectrum(ORDERS, attractor.dimensions)
    return {
        "lead": name,
        "embedding_dimension": EMBEDDING_DIMENSION,
        "delay_ms": 1000 * attractor.delay / FS_HZ,
        "d2": attractor.dimensions[ORDERS.index(2)],
        **fit._asdict(),
        "alpha0": fit.alpha0,
        "width": fit.width,
        "good_fit": fit.is_good,
        "q": ORDERS,
        "d_q": attractor.dimensions,
        "alpha": alphas,
        "f": heights,
        "verdicts": _verdicts(name.lower(), fit),
    }


def _verdicts(lead: str, fit: SingularityFit) -> dict[str, Any] | None:
    if lead not in CHEST_LEADS or not fit.is_good:
        return None
    scores = {
        plane: nonlinear.health_classifier(lead, plane).score(plane_point(fit, plane)) for plane in PLANES
    }
    return {
        plane: {
            "verdict": "healthy" if score > 0 else "ill",
            "score": score,
            "measured_accuracy": measured_accuracy("multifractal")[lead][plane],
        }
        for plane, score in scores.items()
    }
