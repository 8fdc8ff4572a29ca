"""Measuring curvature frame by frame, and joining the frames into one result."""
