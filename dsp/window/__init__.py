"""Measures over a sliding window, updated as values enter and leave."""
