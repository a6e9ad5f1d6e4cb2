"""Time steps with several stages, for a `System` on elements of any degree.

newton.py    the equations of one step, and their iterative solution
direct.py    their linear systems, by banded or sparse LU
coupled.py   Newton's method with a Jacobian for each stage, for roots, switches and fronts
reduced.py   the same in a reduced basis, for large systems
adaptive.py  Radau steps under error control
banded.py    given Radau steps for small linear problems in 1D, prepared all at once
fixed.py     the steps of a given time grid, with any scheme
"""
