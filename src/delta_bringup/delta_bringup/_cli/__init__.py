"""The `delta` command. Verbs import what they need when they run, so that each starts quickly."""
