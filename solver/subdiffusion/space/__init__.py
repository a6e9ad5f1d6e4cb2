"""Domains, their meshes, and P1 finite elements on them."""
