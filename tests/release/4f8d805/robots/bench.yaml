format: 1
extends: pharma_delta.yaml
limits: {torque_percent: 50, air_tolerance_mm: 1}
input_shaper: {kind: mzv, frequency_hz: 30, damping_ratio: 0.05}
tool_offset_mm: [2, -3, -25]
tool_radius_mm: 5
keep_out:
  post: {centre_mm: [60, 60], radius_mm: 10, z_mm: [-400, -320]}
tools:
  gripper: null
  dispenser: null
  suction: {pin: A3, sensor_pin: A5, grip_s: 0.2, release_s: 0.1, release_at_stop: true}
  outputs:
    lamp: {pin: D12, longest_on_s: 60}
inputs:
  door: {pin: D13, role: door}
  probe: {pin: A1, role: probe}
  red: {pin: A2, debounce_ms: 5}
grasp: {retries: 1, when_lost: go_on}
probe: {table_z_mm: -360, search_mm: 3}
teleop: {speed_mm_s: 30}
watchdog: {silence_ms: 600}
