"""What the command and the napari plugin share."""
