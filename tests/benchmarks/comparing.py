"""How often `compare` ranks each true mechanism first. An argument sets the number of trials."""

import sys
import time

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.fitting.rivals import MODELS
from tests.experiments import UPTAKE, uptake_by

count, rows, seconds = int(sys.argv[1]) if sys.argv[1:] else 20, {}, []
cases = [("ordinary", 0.0, 4 * count), ("ordinary", 0.7, 2 * count)]
for truth, correlation, trials in cases + [(name, 0.0, count) for name in MODELS[1:]]:
    tables = []
    for seed in range(trials):
        data, began = uptake_by(truth, seed, correlation), time.perf_counter()
        tables.append(sd.compare(UPTAKE, data, ["kappa", "c"], progress=False).table)
        seconds.append(time.perf_counter() - began)
    rows[truth + ", correlated" * bool(correlation)] = {
        "trials": trials,
        **{name: sum(table.index[0] == name for table in tables) for name in MODELS},
        "truth ruled out": sum(table.verdict[truth] == "ruled out" for table in tables),
    }
table = pd.DataFrame(rows).T
print(table.to_string())
print(f"Six models on 60 points: median {np.median(seconds):.1f} s, slowest {max(seconds):.1f} s")
sys.exit(bool(table.ordinary["ordinary"] < 0.95 * table.trials["ordinary"]))
