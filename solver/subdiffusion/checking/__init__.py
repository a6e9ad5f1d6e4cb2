"""Checks the order of convergence of another solver, from its results at several resolutions.

Each result is called a run. Read `check` first: it lists the stages, and the module of each.
"""
