"""From curvature at the vertices to a row for each object, and its warnings."""
