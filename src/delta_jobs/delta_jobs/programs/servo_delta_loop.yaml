# The servo delta's automatic mode: four points, with 2 s at each, until it is stopped.
format: 1
loop: true

points_mm:
  P1: [15, 15, -100]
  P2: [15, 15, -85]
  P3: [-25, -25, -75]
  P4: [-25, -25, -125]

steps:
  - move: P1
  - wait_s: 2
  - move: P2
  - wait_s: 2
  - move: P3
  - wait_s: 2
  - move: P4
  - wait_s: 2
  - move: P3
  - wait_s: 2
  - move: P2
  - wait_s: 2
