"""A stepper delta whose belts or gears, rods and frame give, as hobby parts do.

It shares only the robot file with the planner. Its torque comes from its windings, and its
platform hangs on springs, so it has no torque curve, no kinematics and no inverse dynamics.
"""

from flexing.builds import Build, random_build, typical_build
from flexing.machine import Machine, pull_out_torque

__all__ = ["Build", "Machine", "pull_out_torque", "random_build", "typical_build"]
