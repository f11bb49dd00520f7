format: 1
loop: false
points_mm:
  pick: [-60, 0, -320]
  spout: [0, 50, -310]
trays:
  tray: {first_mm: [20, -20, -320], pitch_mm: [25, 30], columns: 2, rows: 2}
  pair: {first_mm: [-40, -60, -320], pitch_mm: [25, 0], columns: 2, rows: 1}
steps:
  - move: [0, 0, -310]
    feed_mm_s: 200
  - each: tray
    steps:
      - {arch: pick, height_mm: 15}
      - grip: 30
      - {arch: spout, height_mm: 15, feed_mm_s: 400}
      - repeat: 2
        steps:
          - dispense: 3
      - {arch: tray, height_mm: 15}
      - grip: open
  - {output: valve, value: 1}
  - wait_s: 0.25
  - {output: valve, value: 0}
  - pause
  - grip: close
  - fill: {from: pair, at: spout, to: tray, reject: [0, -70, -310], count: 7, bottle_mm: 30, head: null, height_mm: 20, feed_mm_s: 500, label: lot 7}
