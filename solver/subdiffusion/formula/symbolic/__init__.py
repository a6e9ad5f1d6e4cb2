"""From a tree to other trees, and back to text: derivatives, tidying, LaTeX and source code."""
