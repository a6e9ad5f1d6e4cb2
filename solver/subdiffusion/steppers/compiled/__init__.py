"""The fast stepper for 1D, compiled with numba. It computes what `steppers/reference.py` does.

Read that file first. Each file here says which part of it it implements. Tests hold the two equal.
"""
