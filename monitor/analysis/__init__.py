"""From blocks of samples to events. Every source and command goes through here."""
