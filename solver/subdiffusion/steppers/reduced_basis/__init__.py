"""The fast stepper for 2D and 3D, which works in a reduced basis. Read `stepper.py` first."""
