"""A problem discretised in space: the terms that a time stepper sees. Read `equation.py` first."""
