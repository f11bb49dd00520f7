# The gantry plotter on the board that it was published with. Its builders' pins are not known.
format: 1
extends: gantry_plotter.yaml

board: nucleo_f103rb

drives:
  pwm_pin: [PA8, PA11]
  direction_pin: [PB10, PB5]
  encoder_a_pin: [PA0, PA6]     # TIM2 and TIM3 count them
  encoder_b_pin: [PA1, PA7]
  end_switch_pin: [null, PB9]
  homing:
    switch_pin: [null, PB8]

tools:
  pen:
    pin: PB6
