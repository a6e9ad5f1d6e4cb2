"""Symbolic work on expression trees: derivatives, simplification, LaTeX and source code."""
