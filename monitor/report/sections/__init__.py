"""The report's figures, as plain data. A section that cannot be computed says why in `unavailable`."""
