"""Drivers such as another package might add."""
