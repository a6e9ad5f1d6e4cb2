"""The problem as the user describes it: its inputs, their checks, and remarks on them."""
