"""Drivers and tools. Nothing here is public: use the ROS interface."""

__all__: list[str] = []
