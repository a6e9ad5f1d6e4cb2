"""Limits on the size of a job, which are checked before anything is allocated."""

from math import ceil, floor, log10

from subdiffusion.errors import TooLargeError

# A dict has one value for each space dimension.
MAX_NODES = {1: 2**22 + 1, 2: 1_200_000, 3: 300_000}  # of one mesh
MAX_HIGH_ORDER_NODES = {1: 300_000, 2: 600_000, 3: 150_000}  # with a degree above 1
MAX_STEPS = 10_000_000  # of one solve
MAX_TIMES = 1_000_000  # that one solve may be asked for
MAX_CASES = 100_000  # of one sweep
MAX_STORED = 250_000_000  # the nodal values that one solution stores, which take 2 GB
# Nodes × steps, for about an hour of computing. In 2D and 3D these two assume time stepping without
# the reduced basis, since any problem may fall back on that.
MAX_WORK = {1: 10**11, 2: 10**9, 3: 2 * 10**8}
SECONDS_PER_NODE_AND_STEP = {1: 3e-8, 2: 3e-6, 3: 2e-5}
REDUCED_BASIS_SPEEDUP = 20  # about the largest factor by which the reduced basis cuts that time


def _format_count(value: float) -> str:
    return f"{value:,.0f}" if value < 1e12 else f"{min(value, 1e300):.1e}"


def duration(nodes: float, N: int, dimension: int) -> str:
    """A rough running time, in words. In 2D and 3D it is a range."""
    seconds = min(nodes * N, 1e300) * SECONDS_PER_NODE_AND_STEP[dimension]
    if dimension == 1:
        return _format_seconds(seconds)
    return f"{_format_seconds(seconds / REDUCED_BASIS_SPEEDUP)} to {_format_seconds(seconds)}"


def _format_seconds(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{_format_count(seconds / length)} {unit}"
    return f"{seconds:.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"


def check_mesh(nodes: float, dimension: int, M: int, name: str = "M") -> None:
    """Raise a TooLargeError if the mesh has too many nodes. `name` is what the caller calls M."""
    if nodes > MAX_NODES[dimension]:
        raise TooLargeError(
            f"{name} = {_format_count(M)} gives about {_format_count(nodes)} nodes, and the limit "
            f"in {dimension}D is {MAX_NODES[dimension]:,}.",
            f"Lower {name}.",
            code="too-many-nodes",
        )


def check_solve(nodes: float, dimension: int, M: int, N: int, rows: int, name: str = "M") -> None:
    """Raise a TooLargeError if a solve needs too many nodes or steps, or too much time or memory.

    `rows` is the number of time levels to be stored, and `name` is what the caller calls M.
    """
    check_mesh(nodes, dimension, M, name)
    job = f"{name} = {_format_count(M)} with N = {_format_count(N)}"
    estimate = f"{job} would take about {duration(nodes, N, dimension)}"
    if N > MAX_STEPS:
        raise TooLargeError(
            f"{estimate}, and the limit on N is {MAX_STEPS:,}.",
            "Lower N. A larger gamma often gives the same accuracy with fewer steps.",
            code="too-many-steps",
        )
    if nodes * N > MAX_WORK[dimension]:
        raise TooLargeError(
            f"{estimate}: nodes × N is {_format_count(nodes * N)}, and the limit in {dimension}D "
            f"is {MAX_WORK[dimension]:,}.",
            f"Lower {name} or N.",
            code="too-much-work",
        )
    if nodes * rows > MAX_STORED:
        remedy = f"Lower {name} or N."
        if name == "M":  # a study passes another name, and has no `keep` argument
            remedy = "Keep chosen times only, as in keep=[0.5, 1], or lower M or N."
        raise TooLargeError(
            f"{job} would store {8e-9 * nodes * rows:,.1f} GB, and the limit is "
            f"{8e-9 * MAX_STORED:g} GB.",
            remedy,
            code="too-much-memory",
        )


def check_degree(nodes: float, dimension: int, M: int, degree: int) -> None:
    """Raise a TooLargeError if elements of this degree are too many on a mesh with these nodes."""
    if degree > 1 and (count := nodes * degree**dimension) > MAX_HIGH_ORDER_NODES[dimension]:
        raise TooLargeError(
            f"M = {_format_count(M)} with the degree {degree} gives about {_format_count(count)} "
            f"nodes, and the limit in {dimension}D is {MAX_HIGH_ORDER_NODES[dimension]:,}.",
            "Lower M or the degree.",
            code="too-many-nodes",
        )


def check_stages(nodes: int, dimension: int, N: int, rows: int) -> None:
    """Like `check_solve`, for the slower steps with a higher degree or with Radau's method."""
    work, most = (nodes + 1000) * N, MAX_WORK[max(dimension, 2)]
    if work > most or 2 * nodes * rows > MAX_STORED:
        raise TooLargeError(
            f"{nodes:,} nodes with N = {_format_count(N)} take too long or too much memory with "
            "this degree and scheme.",
            "Lower M or N. A method of high order needs few cells and steps.",
            code="too-much-work",
        )


def check_stored(times: int, values: float) -> None:
    """Raise a TooLargeError if so many values at each of the times take too much memory."""
    if times > MAX_TIMES or 2 * times * values > MAX_STORED:
        raise TooLargeError(
            f"{times:,} times are too many to store. The limits are {MAX_TIMES:,} times and "
            f"{8e-9 * MAX_STORED:g} GB.",
            "Ask for fewer times.",
            code="too-many-times",
        )


def unreachable(tol: float, reached: float, cause: str) -> TooLargeError:
    """The refusal of a tolerance. `reached` is the least relative error that was possible."""
    remedy = "Give M, and tol then bounds the error of the steps alone."
    if reached < 0.5:
        unit = 10.0 ** floor(log10(reached))
        remedy = f"About tol = {ceil(reached / unit - 1e-9) * unit:.0e} can be reached."
    cause = f"tol = {tol:g} cannot be met within {cause}."
    return TooLargeError(cause, remedy, code="tolerance-unreachable", reached=reached)
