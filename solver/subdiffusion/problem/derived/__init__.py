"""The data of a manufactured problem, derived symbolically from its chosen solution."""
