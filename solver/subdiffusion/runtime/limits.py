"""Limits on the size of a job, which are checked before anything is allocated."""

from subdiffusion.errors import TooLargeError

# A dict has one value for each space dimension.
MAX_NODES = {1: 2**22 + 1, 2: 1_200_000, 3: 300_000}  # of one mesh
MAX_STEPS = 10_000_000  # of one solve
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
