"""Tables: finding the samples in device exports and serial logs, and laying any rows on a time axis."""
