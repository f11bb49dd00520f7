# A 3D-printed delta on three MG92B hobby servos.
# "Assumed" marks a figure that its builders did not publish.
format: 1

mechanism:
  kind: rotary_delta
  base_radius_mm: 31            # radii, as built; its published code takes them for sides
  effector_radius_mm: 15
  upper_arm_mm: 50
  forearm_mm: 90
  frame_height_mm: 130

joints:                         # each servo's own travel narrows this range
  min_deg: -90
  max_deg: 180
  home_deg: 20

limits:
  joint_speed_deg_s: 360        # assumed: below the unloaded servo's speed
  joint_accel_deg_s2: 4000      # assumed
  joint_jerk_deg_s3: 400000     # assumed: full acceleration in 10 ms
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.2        # assumed

keep_in:                        # the lower corners are out of reach all the same
  x_mm: [-25, 25]
  y_mm: [-25, 25]
  z_mm: [-135, -75]

masses:                         # all assumed
  upper_arm_g: 4
  forearm_g: 3                  # both rods of one arm
  platform_g: 15

board: uno

drives:
  kind: servo
  zero_deg: [178, 170, 175]
  reversed: true
  travel_deg: 180
  speed_deg_s: 461.5            # 0.13 s per 60 degrees at 5 V
  torque_nm: 0.304              # 3.1 kg cm
  motor:
    rotor_g_cm2: 3000           # assumed, as felt at the horn
  pin: [D10, D9, D6]
  min_pulse_us: 544
  max_pulse_us: 2400
