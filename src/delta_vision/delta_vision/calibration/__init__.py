"""A camera's calibration: `fits.py` has the mathematics, and `procedure.py` the steps."""
