"""Recordings and the demo patient as sources."""
