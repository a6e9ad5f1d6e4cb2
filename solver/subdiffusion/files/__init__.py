"""Reads measurements and other solvers' results, and saves, loads and exports solutions."""
