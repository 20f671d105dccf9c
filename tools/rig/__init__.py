"""What tests, benchmarks and soaks set up around the monitor: signals, a board, a broker and a screen."""
