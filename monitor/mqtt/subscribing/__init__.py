"""The receiving side: checked messages from many beds."""
