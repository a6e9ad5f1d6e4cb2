"""What can be learnt of a datum only by sampling it, and where that leaves a doubt."""

import numpy as np

from subdiffusion.formula.field import Field
from subdiffusion.quadrature.cells import in_space, in_time
from subdiffusion.space.domain import Domain

TRIAL_TIMES = np.sqrt([0.0003, 0.2, 0.999])
SAMPLED = (
    "{name} is a Python function with jumps or narrow features, which only sampling can find, so "
    "some may have been missed. As a formula, it would have its switches located exactly."
)


def tried(field: Field, domain: Domain, T: float) -> Field:
    """The field, ready to be called anywhere in the domain up to the time T."""
    if field.tree:
        return field
    # Few points: a callable that pairs each x with each t would exhaust the memory on many.
    return field.tried(domain.mesh(domain.resolution(300)).inner_points(17), T * TRIAL_TIMES)


def doubts(field: Field, domain: Domain, T: float) -> tuple[str, ...]:
    """Remarks on what the quadrature of `field` may miss in the domain up to the time T."""
    if field.tree:
        return ()
    mesh = domain.mesh(domain.resolution(300))
    integrands = [in_space(field, mesh.corners, mesh.volumes, T * TRIAL_TIMES[1:2])]
    if "t" in field.variables:
        integrands.append(in_time(field, T * np.linspace(0.001, 1, 9), T, mesh.inner_points(7)))
    rough = any(
        rule.weights.min() < 1e-7 * integrand.resolution
        for integrand in integrands
        for rule, _ in integrand.rules()
    )
    return (SAMPLED.format(name=field.name),) if rough else ()
