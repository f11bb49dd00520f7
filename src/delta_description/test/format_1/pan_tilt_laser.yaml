format: 1
mechanism:
  kind: pan_tilt
  screen_distance_mm: 155
  screen_mm: [100, 100]
  screen_tilt_deg: [0, 0]
  pan_offset_mm: 3.3
  beam_offset_mm: 5.5
joints:
  min_deg: -45
  max_deg: 45
  home_deg: [0, 2.0335]
limits:
  joint_speed_deg_s: 180
  joint_accel_deg_s2: 3000
  joint_jerk_deg_s3: 300000
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.1
keep_in:
  x_mm: [-50, 50]
  y_mm: [-50, 50]
board: mega
drives:
  kind: dynamixel
  series: ax
  id: [1, 2]
  baud: 1000000
  speed_deg_s: 354
  homing_deg_s: 30
  settle_deg: 0.9
  max_error_deg: 15
tools:
  laser:
    pin: D9
    interlock_pin: D2
    speed_mm_s: 50
    settle_s: 0.07
