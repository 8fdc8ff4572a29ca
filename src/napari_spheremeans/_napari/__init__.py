"""Working around napari. Every private interface of it is used here alone."""
