"""A camera's calibration, on a running robot and with a person's help.

`lens_step.py`, `place_step.py` and `belt_steps.py` run in that order. They reach the robot, the
camera and the person through `station.py`, and `fits.py` has their mathematics.
"""
