"""A problem discretised in space, as the terms that a march sees."""
