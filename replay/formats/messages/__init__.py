"""Samples that come a message at a time: JSON lines, and lists inside a table's cells."""
