"""Training the network that marks the averaged beat."""
