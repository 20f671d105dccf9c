"""What the last seconds show as a whole: fibrillation, flutter, noise, silence."""
