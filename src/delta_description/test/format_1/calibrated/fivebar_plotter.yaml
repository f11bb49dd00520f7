format: 1
extends: ../fivebar_plotter.yaml

calibration:  # 2026-12-21, from measured.csv
  zero_deg: [-0.02476, 1.50183]
  gain_percent: [-0.0174, -0.00917]
  shoulder_x_mm: [-1.76886, -2.96471]
  shoulder_y_mm: [1.00699, -0.11403]
  upper_arm_mm: [0.68866, 0.88753]
  forearm_mm: [0.17247, 0.61893]
  pen_offset_mm: 0.69845
  pen_angle_deg: -1.92215
