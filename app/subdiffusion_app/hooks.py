"""What a server does once, before its first visitor."""

import gc
import sys
from importlib import import_module

from bokeh.settings import settings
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
    # The check is for whoever writes a page, and would cost each visitor a walk over all of it.
    settings.perform_document_validation.set_value(False)
    warmup.start()
