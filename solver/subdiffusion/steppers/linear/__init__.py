"""Solving a step's linear system in 2D and 3D. `step_solver.py` is the way in."""
