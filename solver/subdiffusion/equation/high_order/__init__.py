"""The semidiscrete equation for elements of any degree, with its data sampled at given times.

integration.py  quadrature of weak forms on Lagrange elements
rules.py        which quadrature rule each coefficient gets
system.py       the system of equations, which is all that the steppers in `steppers/stages` see
terms.py        the linear terms of the weak form
nonlinear.py    the terms that are not linear in u
assembly.py     a problem as such a system
flux.py         the flux through the boundary
"""
