"""The robot's state, its tasks, and streaming them to `bridge`. Begin at `controller`."""
