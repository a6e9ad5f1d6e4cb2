"""The `System` with exactly the terms of a P1 `Equation`.

With a given mesh and the degree 1, Radau steps thus solve the same semidiscrete equation as the
paper's method does, and the difference between the two is the error of the steps alone.
"""

from functools import partial

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.high_order.assembly import constrained_system
from subdiffusion.equation.high_order.integration import Assembler, Quadrature
from subdiffusion.equation.high_order.nonlinear import NonlinearIntegral
from subdiffusion.equation.high_order.system import FixedForm, FixedLoad, RightSide, System
from subdiffusion.equation.terms import Form, Load
from subdiffusion.formula.tree import ONE
from subdiffusion.problem.restriction import restricted
from subdiffusion.space.lagrange import LagrangeSpace


def system_of(equation: Equation, start: Array, spacing: float | None = None) -> System:
    space = LagrangeSpace(equation.space.mesh, 1)
    system = constrained_system(equation.model, space, equation.space.mass)
    system.start = start
    for part, term in equation.terms:
        coefficient = term.coefficient
        if not coefficient.products:
            system.varying.append(_Sampled(term, part))
            continue
        for (_, k), values in zip(coefficient.products, coefficient.space_factors[0], strict=True):
            factor = None if k == ONE else coefficient.field.with_formula(k)
            if isinstance(term, Load):
                system.loads.append(FixedLoad(factor, term.nodal(values), part))
            else:
                apply = partial(term.apply_each, values[None])
                system.forms.append(FixedForm(factor, term.matrix(values), apply, part))
    if (reaction := equation.model.reaction) and not reaction.linear:
        hats, weights = equation.space.rule
        rule = Quadrature(space, np.arange(len(space.nodes)), hats[None], weights.T)
        function = restricted(equation.model, reaction, None, spacing)
        system.varying.append(NonlinearIntegral(function, rule, Assembler(space)))
    return system


class _Sampled:
    linear, is_rough, growth = True, False, 0.0

    def __init__(self, term: Form | Load, part: str | None) -> None:
        self.term, self.part, self.depends_on_u = term, part, isinstance(term, Form)

    def at(self, times: Array) -> RightSide:
        if isinstance(self.term, Form):
            return partial(self.term.apply_each, -self.term.coefficient.at(times))
        load = self.term.at(times)
        return lambda rows: load

    def matrix(self, time: float, u: Array) -> sparse.csr_array:
        assert isinstance(self.term, Form)
        return self.term.matrix(self.term.coefficient.at(np.array([time]))[0])
