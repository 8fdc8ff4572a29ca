"""Reading napari layers, and making new ones. Nothing here uses Qt."""
