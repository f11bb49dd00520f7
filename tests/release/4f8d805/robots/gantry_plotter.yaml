# An XY plotter on DC motors with encoders.
# "Assumed" marks a figure that its builders did not publish.
format: 1

mechanism:
  kind: gantry
  sheet_mm: [297, 210]          # assumed: A4

joints:                         # assumed
  min_mm: 0
  max_mm: [297, 210]
  home_mm: 0

limits:                         # all assumed
  joint_speed_mm_s: [150, 35]
  joint_accel_mm_s2: [1200, 400]
  joint_jerk_mm_s3: [120000, 40000]
  tool_speed_mm_s: null
  tool_accel_mm_s2: null
  path_tolerance_mm: 0.03

masses:                         # all assumed
  beam_g: 600
  carriage_g: 150

board: uno                      # the published board is an STM32F103, so every pin is assumed

drives:
  kind: dc_motor
  counts_per_turn: 1336         # assumed, like the next two: 1002 counts per mm on y, as published
  gear_ratio: [6, 30]
  per_turn_mm: 40
  torque_nm: 0.03               # assumed, like the rotor
  motor:
    rotor_g_cm2: 20
  free_speed_mm_s: [300, 60]    # assumed, like the rest of the loop: tune it on your machine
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
    switch_pin: [null, D9]      # push x to its left end before the first homing
    switch_mm: [0, -3]          # assumed, like the next three
    fast_mm_s: 25
    slow_mm_s: 2
    back_off_mm: 1.5

tools:
  pen:                          # an SG-90
    kind: servo
    pin: D11
    up_us: 1500                 # assumed, like the next two
    down_us: 1100
    travel_s: 0.15
