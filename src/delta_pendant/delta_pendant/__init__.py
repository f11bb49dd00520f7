"""The browser page. It has no public Python names."""
