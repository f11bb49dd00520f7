format: 1
mechanism:
  kind: gantry
  sheet_mm: [297, 210]
joints:
  min_mm: 0
  max_mm: [297, 210]
  home_mm: 0
limits:
  joint_speed_mm_s: [150, 35]
  joint_accel_mm_s2: [1200, 400]
  joint_jerk_mm_s3: [120000, 40000]
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.03
board: uno
drives:
  kind: dc_motor
  counts_per_turn: 1336
  gear_ratio: [6, 30]
  per_turn_mm: 40
  free_speed_mm_s: [300, 60]
  full_power_error_mm: [0.8, 0.25]
  derivative_ms: 8
  integral_ms: 80
  friction_percent: 12
  settle_mm: 0.1
  max_error_mm: [2, 1]
  pwm_pin: [D3, D5]
  direction_pin: [D4, D7]
  encoder_a_pin: [A0, A2]
  encoder_b_pin: [A1, A3]
  end_switch_pin: [null, D10]
  homing:
    switch_pin: [null, D9]
    switch_mm: [0, -3]
    fast_mm_s: 25
    slow_mm_s: 2
    back_off_mm: 1.5
tools:
  pen:
    kind: servo
    pin: D11
    up_us: 1500
    down_us: 1100
    travel_s: 0.15
