"""What the form of a formula tells without sampling: its bounds, switches, peaks and factors."""
