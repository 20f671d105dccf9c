"""`ecgmon web`: every bed on a broker, on one read-only page."""
