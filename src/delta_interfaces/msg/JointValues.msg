float64[] positions  # one per driven joint, in the robot's order; radians or metres
