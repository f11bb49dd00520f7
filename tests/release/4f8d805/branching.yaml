format: 1
points_mm: {feeder: [-50, 0, -330], bin: [0, -60, -330]}
trays:
  rack: {first_mm: [20, -20, -330], pitch_mm: [20, 20], columns: 2, rows: 2}
steps:
  - wait_for: door
    is: inactive
    timeout_s: 5
  - repeat: 2
    steps:
      - {pick: feeder, height_mm: 15, payload_g: 40}
      - if: red
        steps: [{place: rack, height_mm: 15}]
        else: [{place: bin, height_mm: 15}]
  - {move: feeder, feed_mm_s: 100}
  - {suction: on, payload_g: 20}
  - {output: lamp, value: 1}
  - {suction: off, payload_g: 0}
  - pause
