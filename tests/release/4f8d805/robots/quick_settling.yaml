format: 1
extends: pharma_delta.yaml
limits: {torque_percent: 70, quick_settling: true, air_tolerance_mm: 2}
