"""Arrays saved by NumPy and MATLAB."""
