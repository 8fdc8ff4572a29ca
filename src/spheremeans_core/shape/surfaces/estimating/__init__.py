"""From one oriented sheet to its curvature; docs/mathematics.md derives it."""
