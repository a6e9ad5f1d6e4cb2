"""A user's mesh or mesh file → a domain. `mesh_files.py` is the way in."""
