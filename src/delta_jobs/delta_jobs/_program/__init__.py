"""Programs in YAML: their places, and their steps."""
