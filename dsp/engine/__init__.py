"""The one place that holds every stage's state, and runs the stages in their order."""
