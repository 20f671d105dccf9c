"""The broker that a monitor starts on loopback when none listens there."""
