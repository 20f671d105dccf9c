"""Opening whatever a SOURCE names."""
