"""Every figure of docs/performance.md. `make bench` runs all parts, `ONLY=march` some."""

import warnings

import subdiffusion as sd

# Hundreds of fits to noisy data would bury the figures under their warnings.
if hasattr(sd, "RemarkWarning"):  # some also run on an earlier release
    warnings.simplefilter("ignore", sd.RemarkWarning)
