"""The ecgmon application."""
