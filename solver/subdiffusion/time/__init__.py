"""The graded mesh, the memory kernel, the schemes and the three marches."""
