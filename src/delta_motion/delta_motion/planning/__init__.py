"""From a path's steps to setpoints. It knows nothing of the robot's state. Begin at `planner`."""
