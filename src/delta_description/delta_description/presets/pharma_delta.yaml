# A stepper delta that fills bottles with counted capsules.
# "Assumed" marks a figure that its builders did not publish.
format: 1

mechanism:
  kind: rotary_delta
  base_radius_mm: 75
  effector_radius_mm: 30
  upper_arm_mm: 100
  forearm_mm: 300

joints:
  min_deg: -30                  # the home switches
  max_deg: 90                   # assumed
  home_deg: 0                   # assumed: arms level, clear of the switches

limits:
  joint_speed_deg_s: 687.5      # assumed: 12 rad/s
  joint_accel_deg_s2: 8594      # assumed: 150 rad/s^2
  joint_jerk_deg_s3: 2870000    # assumed: 50,000 rad/s^3, full acceleration in 3 ms
  tool_speed_mm_s: 1200
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.05       # assumed: about one microstep

drives:                         # NEMA 17 on DRV8825: 44.444 steps per degree
  kind: stepper
  steps_per_turn: 200
  microsteps: 16
  gear_ratio: 5

tools:
  gripper:
    closed_mm: 0                # assumed
    open_mm: 50                 # assumed
    travel_s: 0.09
  dispenser:
    capsules_per_s: 5           # assumed: 125 steps/s, eight pockets in the disc
