"""Tuning a machine from an accelerometer on its platform. `climb.py` leads through it."""
