"""The Time steps tab, which compares time-stepping schemes and time grids."""
