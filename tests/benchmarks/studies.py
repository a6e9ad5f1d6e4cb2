"""The paper's tables and the opening screen."""

import subdiffusion as sd
from tests.benchmarks.timing import peak_megabytes, uncached


def opening():
    study = sd.spatial_study(sd.paper.problem(0.7), log_factor=True)
    return study.table, study.slope()


opening()
print(f"The study behind the opening screen: {1e3 * uncached(opening, 15):.0f} ms (target 50)")
seconds = uncached(lambda: sd.paper.tables(progress=False), 3)
print(
    f"Both tables: {seconds:.2f} s (target 2), peak memory {peak_megabytes():.0f} MB (target 500)"
)
