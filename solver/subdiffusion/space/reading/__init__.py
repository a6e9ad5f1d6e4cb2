"""Turns a user's mesh or mesh file into a domain. Start with `read_mesh` in `mesh_files.py`."""
