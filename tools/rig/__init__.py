"""What the benchmarks and the soaks set up around the monitor: signals, a board, a broker and a screen."""
