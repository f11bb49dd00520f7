# The pharma delta on a Raspberry Pi Pico, which steps faster than its motors can turn.
# Its builders used an Uno, so every pin is assumed.
format: 1
extends: pharma_delta.yaml

board: pico

drives:
  max_step_rate_hz: 100000
  step_pin: [GP2, GP3, GP4]
  direction_pin: [GP5, GP6, GP7]
  enable_pin: GP8
  homing:
    switch_pin: [GP9, GP10, GP11]

tools:
  gripper:
    pin: GP15
  dispenser:
    step_pin: GP12
    direction_pin: GP13
    enable_pin: GP8
    sensor_pin: GP14
