"""Discretisation in time: grids, the memory kernel and the schemes. It knows no equation."""
