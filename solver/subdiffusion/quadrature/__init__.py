"""Quadrature on the cells of a mesh, adapted to jumps, kinks and integrable singularities.

Start with `cells.py`, which hands intervals to `line.py`, and triangles and tetrahedra to
`simplex.py`.

In the shapes of arrays, d is the dimension, K counts the functions that are integrated together,
P the points, S the simplices, and Q the points in each simplex. An array named `hats` holds
barycentric coordinates, which are the values of a simplex's hat functions.
"""
