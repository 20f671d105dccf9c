"""Rebuilds the shipped weights: python -m tools.training --help."""
