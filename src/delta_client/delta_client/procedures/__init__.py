"""Work that takes many steps on a running robot, and perhaps a person's help.

A procedure drives a `Machine`, and speaks through a `Dialogue`. It knows neither ROS nor the
terminal. Import only the one that you need: `camera` needs OpenCV, and `probe` needs SciPy.
"""
