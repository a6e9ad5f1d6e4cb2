"""The graded mesh, the memory kernel, the schemes and the two marches."""
