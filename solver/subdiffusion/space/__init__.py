"""Domains, their meshes, and P1 finite elements on them.

A `Domain` gives a `Mesh` for each M, and a `Space` holds the finite elements on that mesh. In the
shapes of arrays, d is the dimension and P counts points. An array named `hats` holds the values of
a cell's hat functions, which are also barycentric coordinates.
"""
