"""From the voxels of a label to closed surfaces."""
