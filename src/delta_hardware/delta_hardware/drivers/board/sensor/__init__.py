"""An ADXL345 that delta's firmware reads: on the robot's own board, or on a second one."""
