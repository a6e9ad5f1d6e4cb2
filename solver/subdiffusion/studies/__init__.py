"""Convergence studies and other experiments that measure errors, rates and slopes."""
