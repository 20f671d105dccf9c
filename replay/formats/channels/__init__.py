"""Evenly sampled channels that a library decodes: sound files and BIOPAC's."""
