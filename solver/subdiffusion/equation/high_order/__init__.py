"""The semidiscrete equation for elements of any degree, with its data sampled at given times.

integration.py  quadrature of weak forms on Lagrange elements
rules.py        which quadrature rule each coefficient gets
system.py       the system of equations, which is all that the steppers in `steppers/stages` see
assembly.py     the terms of a problem's weak form, as such a system
flux.py         the flux through the boundary
"""
