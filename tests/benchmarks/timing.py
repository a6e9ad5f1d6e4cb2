import resource
import sys
import time

import subdiffusion as sd


def uncached(call, repeats=5):
    """The least of several wall times, each with an empty cache."""
    times = []
    for _ in range(repeats):
        sd.clear_cache()
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
