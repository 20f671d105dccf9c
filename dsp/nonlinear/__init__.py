"""Nonlinear measures of a whole recording, as plain functions on arrays."""

from dsp.nonlinear.entropy import sample_entropy
from dsp.nonlinear.higuchi import higuchi_dimension
from dsp.nonlinear.variability import poincare

__all__ = ["higuchi_dimension", "poincare", "sample_entropy"]
