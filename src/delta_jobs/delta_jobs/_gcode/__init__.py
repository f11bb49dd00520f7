"""G-code: its lines, its arcs, and what its words mean."""
