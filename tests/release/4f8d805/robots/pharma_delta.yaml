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

masses:                         # all assumed
  upper_arm_g: 60
  forearm_g: 60                 # both rods of one arm
  platform_g: 200               # with the gripper

board: uno                      # with a CNC Shield V3

drives:                         # NEMA 17 on DRV8825: 44.444 steps per degree
  kind: stepper
  steps_per_turn: 200
  microsteps: 16
  gear_ratio: 5
  torque_nm: 0.56
  motor:                        # all assumed
    rated_current_a: 2
    current_a: 2
    resistance_ohm: 1.4
    inductance_mh: 3
    supply_v: 12
    rotor_g_cm2: 82
  step_pin: [D2, D3, D4]
  direction_pin: [D5, D6, D7]
  reversed: false               # assumed
  enable_pin: D8
  homing:
    switch_pin: [D9, D10, D11]
    switch_deg: -30
    fast_deg_s: 30              # assumed, like the next two
    slow_deg_s: 3
    back_off_deg: 3

tools:
  gripper:
    closed_mm: 0                # assumed, like the heads and the pulses
    open_mm: 50
    heads:
      vial: {closed_mm: 0, open_mm: 25}
      jar: {closed_mm: 30, open_mm: 80}
    head: null
    travel_s: 0.09
    pin: A3                     # assumed
    closed_us: 1008             # 90 degrees of a servo's travel
    open_us: 1936
  dispenser:                    # no pockets: capsules come when they do, and jam_s is 10
    step_rate_hz: 125
    step_pin: D12
    direction_pin: D13
    enable_pin: D8
    sensor_pin: A0
