"""What a server does once, before its first visitor."""

import gc
import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

from subdiffusion_app import warmup


def prepare_server() -> None:
    # The cores go to the visitors: BLAS threads would only spin beside them.
    threadpool_limits(1, "blas")
    # A solving thread must hand the interpreter back to the event loop sooner than after 5 ms.
    sys.setswitchinterval(0.001)
    # Each new page makes many objects, and should not set off a search of the libraries' own.
    import_module("subdiffusion_app.page")
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
    warmup.start()
