# The pharma delta as only a rigid machine with cooled drivers could run. Its speeds try the
# planner harder than the preset's, and on belts or gears that give it loses steps.
format: 1
extends: pharma_delta

limits:
  joint_speed_deg_s: 687.5      # 12 rad/s
  joint_accel_deg_s2: 8594      # 150 rad/s^2
  joint_jerk_deg_s3: 2870000

drives:
  motor:
    current_a: 2
