"""The `motion` node: a thin shell of topics, services and actions around the controller."""
