"""Quadrature on the cells of a mesh, adapted to jumps, kinks and integrable singularities."""
