format: 1
extends: ../pharma_delta.yaml

calibration:  # 2026-12-21, from measured.csv
  zero_deg: [1.47024, -1.77593, 0.87322]
  gain_percent: [-0.00084, -0.14108, 0.09342]
  upper_arm_mm: [0.28039, -0.31744, -1.00261]
  forearm_mm: [-0.95075, 0.47193, 0.78186]
  radius_mm: [-1.32601, -0.75173, 1.9426]
  side_mm: [-0.58613, 0.08092, 0.03654]
  height_mm: [0.16319, -0.94746, 0.19492]
  azimuth_deg: [0.04203, -0.08676, 0.31982]
