"""Widgets that the bedside window and the central station share."""
