"""Times `read_data` on clean tables of a million rows, against `pandas.read_csv`."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import subdiffusion as sd
from tests.benchmarks.timing import uncached

ROWS, TARGET = 1_000_000, 5
k, noise = np.arange(ROWS), np.random.default_rng(0).random(ROWS).round(5)
log = pd.DataFrame({"Time (s)": k / 10, "Mass (mg)": noise})
profiles = pd.DataFrame({"t": k // 1000 + 1, "x": k % 1000 / 1000, "u": noise})
stamps = pd.Timestamp("2024-03-01") + pd.to_timedelta(k, "s")
CASES = {
    "time and mass": (log, {}),
    "the same with semicolons and decimal commas": (log, {"sep": ";", "decimal": ","}),
    "t, x and u, with tabs": (profiles, {"sep": "\t"}),
    "a date and a mass": (pd.DataFrame({"Timestamp": stamps, "Mass (mg)": noise}), {}),
}

ratios = []
with tempfile.TemporaryDirectory() as folder:
    for name, (table, dialect) in CASES.items():
        table.to_csv(path := Path(folder, "table.csv"), index=False, **dialect)
        assert np.array_equal(sd.read_data(path).u, noise)
        dates = {"parse_dates": ["Timestamp"]} if "Timestamp" in table else {}
        ours = uncached(partial(sd.read_data, path))
        theirs = uncached(partial(pd.read_csv, path, **dialect, **dates))
        print(f"{name}: {ours:.2f} s, {ours / theirs:.1f} times pandas.read_csv")
        ratios += [] if dates else [ours / theirs]
print(f"The target for tables of numbers is {TARGET} times.")
sys.exit(max(ratios) > TARGET)
