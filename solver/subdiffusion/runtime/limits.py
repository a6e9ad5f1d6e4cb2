"""The largest jobs that the library takes on, checked before anything is allocated."""

from subdiffusion.errors import TooLargeError

MAX_NODES = {1: 2**22 + 1, 2: 1_200_000, 3: 300_000}
MAX_STEPS = 10_000_000
MAX_CASES = 100_000  # of one sweep
MAX_STORED = 250_000_000  # values of one solution: 2 GB
# In 2D and 3D these allow for the march in the whole space, on which any problem may fall back.
MAX_WORK = {1: 10**11, 2: 10**9, 3: 2 * 10**8}  # nodes × steps: about an hour each
SECONDS_PER_NODE_AND_STEP = {1: 3e-8, 2: 3e-6, 3: 2e-5}
SUBSPACE_GAIN = 20  # about the most that it makes of those seconds


def _count(value: float) -> str:
    return f"{value:,.0f}" if value < 1e12 else f"{min(value, 1e300):.1e}"


def duration(nodes: float, N: int, dimension: int) -> str:
    """A rough running time, in words. In 2D and 3D it is a range."""
    seconds = min(nodes * N, 1e300) * SECONDS_PER_NODE_AND_STEP[dimension]
    if dimension == 1:
        return _in_words(seconds)
    return f"{_in_words(seconds / SUBSPACE_GAIN)} to {_in_words(seconds)}"


def _in_words(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{_count(seconds / length)} {unit}"
    return f"{seconds:.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"


def check_mesh(nodes: float, dimension: int, M: int, name: str = "M") -> None:
    if nodes > MAX_NODES[dimension]:
        raise TooLargeError(
            f"{name} = {_count(M)} gives about {_count(nodes)} nodes, and the limit in "
            f"{dimension}D is {MAX_NODES[dimension]:,}.",
            f"Lower {name}.",
            code="too-many-nodes",
        )


def check_solve(nodes: float, dimension: int, M: int, N: int, rows: int, name: str = "M") -> None:
    """`rows` is the number of time levels to be kept, and `name` what the caller calls M."""
    check_mesh(nodes, dimension, M, name)
    job = f"{name} = {_count(M)} with N = {_count(N)}"
    estimate = f"{job} would take about {duration(nodes, N, dimension)}"
    if N > MAX_STEPS:
        raise TooLargeError(
            f"{estimate}, and the limit on N is {MAX_STEPS:,}.",
            "Lower N. A larger gamma often gives the same accuracy with fewer steps.",
            code="too-many-steps",
        )
    if nodes * N > MAX_WORK[dimension]:
        raise TooLargeError(
            f"{estimate}: nodes × N is {_count(nodes * N)}, and the limit in {dimension}D is "
            f"{MAX_WORK[dimension]:,}.",
            f"Lower {name} or N.",
            code="too-much-work",
        )
    if nodes * rows > MAX_STORED:
        way_out = (
            "Keep chosen times only, as in keep=[0.5, 1], or lower" if name == "M" else "Lower"
        )
        raise TooLargeError(
            f"{job} would store {8e-9 * nodes * rows:,.1f} GB, and the limit is "
            f"{8e-9 * MAX_STORED:g} GB.",
            f"{way_out} {name} or N.",
            code="too-much-memory",
        )
