"""The methods of five papers on nonlinear ECG analysis, as plain functions on arrays.

They see a whole recording and serve the report; the live monitor does not import them.
docs/papers.md says which of the papers' results they reproduce.
"""

from dsp.nonlinear.embedding import autocorrelation_delay, embed, mutual_information_delay, principal_axes
from dsp.nonlinear.entropy import sample_entropy, sample_entropy_curve
from dsp.nonlinear.fluctuation import dfa, dfa_exponents
from dsp.nonlinear.fractal import dispersion_dimension, rescaled_range_dimension, spectral_dimension
from dsp.nonlinear.higuchi import higuchi_dimension
from dsp.nonlinear.multifractal.attractor import (
    analyse_attractor,
    replicated_alpha1,
    surrogate_test,
)
from dsp.nonlinear.multifractal.classifier import health_classifier, product_accuracy
from dsp.nonlinear.multifractal.dimensions import correlation_dimensions, generalised_dimensions
from dsp.nonlinear.multifractal.singularities import fit_singularities, singularity_spectrum
from dsp.nonlinear.multifractal.surrogates import iaaft_surrogate
from dsp.nonlinear.preparation import band_limit, prepare_signal
from dsp.nonlinear.seven_rhythms.decision import (
    Rhythm,
    Thresholds,
    classify_rhythm,
    flagged_beats,
    refitted_thresholds,
)
from dsp.nonlinear.seven_rhythms.features import rhythm_features
from dsp.nonlinear.spectrum import beat_intervals, fractal_number, hrv_spectrum
from dsp.nonlinear.task_force import standard_hrv
from dsp.nonlinear.variability import central_tendency, central_tendency_is_abnormal, poincare, sdsd
from dsp.nonlinear.wavelet import denoise
from dsp.nonlinear.waves import q_and_s_points

__all__ = [
    "Rhythm",
    "Thresholds",
    "analyse_attractor",
    "autocorrelation_delay",
    "band_limit",
    "beat_intervals",
    "central_tendency",
    "central_tendency_is_abnormal",
    "classify_rhythm",
    "correlation_dimensions",
    "denoise",
    "dfa",
    "dfa_exponents",
    "dispersion_dimension",
    "embed",
    "fit_singularities",
    "flagged_beats",
    "fractal_number",
    "generalised_dimensions",
    "health_classifier",
    "higuchi_dimension",
    "hrv_spectrum",
    "iaaft_surrogate",
    "mutual_information_delay",
    "poincare",
    "prepare_signal",
    "principal_axes",
    "product_accuracy",
    "q_and_s_points",
    "refitted_thresholds",
    "replicated_alpha1",
    "rescaled_range_dimension",
    "rhythm_features",
    "sample_entropy",
    "sample_entropy_curve",
    "sdsd",
    "singularity_spectrum",
    "spectral_dimension",
    "standard_hrv",
    "surrogate_test",
]
