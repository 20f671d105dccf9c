"""Recomputes the five papers' results, and trains the two models that they need."""
