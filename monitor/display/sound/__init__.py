"""Alarm tones: their synthesis, their timing and the audio device."""
