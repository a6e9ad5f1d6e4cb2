"""The opening tab: the solution, the error against time, and the rates."""
