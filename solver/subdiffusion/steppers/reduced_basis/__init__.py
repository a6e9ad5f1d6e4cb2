"""The march for 2D and 3D, in a small subspace that grows with the solution."""
