"""Images, meshes and tables in files."""
