"""The central station: a wall of the beds that a broker carries."""
