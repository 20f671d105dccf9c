"""Long runs of the live monitor that check it stays whole. docs/performance.md gives the results."""
