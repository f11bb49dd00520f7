format: 1
extends: ../gantry_plotter.yaml

calibration:  # 2026-12-21, from measured.csv
  zero_mm: [1.26113, 1.6584]
  gain_percent: [0.41574, -1.44008]
  turn_deg: [-0.39237, 0.79509]
