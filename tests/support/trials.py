"""The picker with a sensor and without its cell. It has the simulator's tuning."""

from delta_description import load_robot
from delta_description.editing import tuning_text
from delta_motion import Path
from motion_judge import robot_with

_PICKER = load_robot("picker_delta")
TUNING = _PICKER.tuning
WITHOUT_CELL = f"""
cell: null
camera: null
calibration: {{tuning: {tuning_text(TUNING, _PICKER.mechanism.axes)}}}
"""
WITH_SENSOR = f"""{WITHOUT_CELL}
accelerometer: {{board: pico}}
inputs:
  lid: {{pin: A3, role: door}}
  mushroom: {{pin: A4, role: stop}}
"""
TUNED = robot_with(WITH_SENSOR, "picker_delta")
UNTUNED = TUNED.with_trial(None, 35)
START = [-0.06, 0.0, -0.33]
END = [0.06, 0.03, -0.33]


def arch_to(end):
    return Path().dwell(0.1).arch(end, 0.02).dwell(0.3)
