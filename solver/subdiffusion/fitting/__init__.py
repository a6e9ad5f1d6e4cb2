"""Least-squares fits of α, κ and named parameters to measurements.

Read `driver` first: it lists the stages of a fit, and the module that carries out each.
"""
