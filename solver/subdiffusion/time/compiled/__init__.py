"""The fast path in 1D. It is the scheme of `time/march.py`, which is the one to read first."""
