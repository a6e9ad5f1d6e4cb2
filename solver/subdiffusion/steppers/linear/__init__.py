"""The linear system of a time step in 2D and 3D. Read `step_solver.py` first."""
