format: 1
extends: ../pan_tilt_laser.yaml

calibration:  # 2026-12-21, from measured.csv
  zero_deg: [0, 0]
  gain_percent: [0, 0]
  screen_distance_mm: -1.38103
  screen_tilt_deg: [9.99306, 5.01299]
  screen_roll_deg: 1.93758
  screen_shift_mm: [0.82346, -2.75689]
