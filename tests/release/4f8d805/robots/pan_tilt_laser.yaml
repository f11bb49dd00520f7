# Two Dynamixel AX-12As that aim a laser at a screen.
# The published laser has 4 W at 810 nm: invisible, and blinding. Read docs/wiring-pan-tilt-laser.md.
# "Assumed" marks a figure that its builders did not publish.
format: 1

mechanism:
  kind: pan_tilt
  screen_distance_mm: 155
  screen_mm: [100, 100]
  screen_tilt_deg: [0, 0]
  pan_offset_mm: 3.3
  beam_offset_mm: 5.5

joints:                         # assumed
  min_deg: -45
  max_deg: 45
  home_deg: [0, 2.0335]         # the screen's centre

limits:                         # all assumed
  joint_speed_deg_s: 180
  joint_accel_deg_s2: 3000
  joint_jerk_deg_s3: 300000
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.1

keep_in:
  x_mm: [-50, 50]
  y_mm: [-50, 50]

masses:                         # all assumed
  head_g: 120
  head_length_mm: 70
  bracket_g: 70

board: mega                     # for the laser alone, on a port of its own

drives:
  kind: dynamixel
  series: ax
  id: [1, 2]
  baud: 1000000
  speed_deg_s: 354              # 59 rpm at 12 V
  torque_nm: 1.5                # at 12 V
  motor:
    rotor_g_cm2: 30000          # assumed, as felt at the horn
  homing_deg_s: 30              # assumed, like the next two
  settle_deg: 0.9               # three ticks
  max_error_deg: 15

tools:
  laser:
    pin: D9
    interlock_pin: D2           # assumed: the published machine has none
    speed_mm_s: 50              # assumed
    settle_s: 0.07              # the published jump settled in this time
