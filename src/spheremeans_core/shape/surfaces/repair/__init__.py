"""From a mesh as it comes to separate, oriented sheets."""
