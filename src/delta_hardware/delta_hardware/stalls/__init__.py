"""Noticing a stall or a collision by the accelerometer. `bridge` uses `guard.py`."""
