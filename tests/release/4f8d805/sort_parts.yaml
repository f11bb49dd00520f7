# For picker_delta: sort red and blue discs from the belt into two bins, until it is stopped.
#   delta run examples/sort_parts.yaml --set count=20
format: 1

points_mm:
  red_tray: [0, 120, -348]
  blue_tray: [0, -120, -348]

loop: true
steps:
  - {pick: any, height_mm: 20}
  - {place: {red: red_tray, blue: blue_tray}, height_mm: 20}
