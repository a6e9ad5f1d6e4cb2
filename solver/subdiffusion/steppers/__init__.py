"""Time steppers: they take an `Equation` through a time grid. Read `reference.py` first."""
