"""SVG: from a document to plain groups of shapes, and from those to strokes."""
