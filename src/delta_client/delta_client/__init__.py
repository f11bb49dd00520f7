"""Driving a running robot from outside. Scripts take `Robot` from `delta_bringup`."""
