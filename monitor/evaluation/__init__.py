"""Scores the output of `ecgmon analyze` against a database's reference labels."""

from monitor.evaluation.scores import score_folder

__all__ = ["score_folder"]
