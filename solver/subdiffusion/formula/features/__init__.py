"""Analyse a formula without sampling it: its bounds, jumps, kinks, peaks and separability.

ranges.py     bounds on a formula's values, by interval arithmetic
detection.py  which parts of a formula can cause a jump, a kink or a narrow peak
locating.py   where those lie along one variable
structure.py  the cached breakpoints, separation of variables, and other properties
"""
