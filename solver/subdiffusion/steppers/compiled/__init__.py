"""The fast path in 1D. It is the scheme of `time/march.py`, which is the one to read first.

Each file begins with the lines of that march which it stands for.
"""
