"""Solutions known in closed form, to measure errors against."""
