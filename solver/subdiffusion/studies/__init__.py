"""Many solves, turned into errors, rates and slopes."""
