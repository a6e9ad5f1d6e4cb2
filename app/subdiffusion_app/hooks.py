"""What a server does once, before its first visitor."""

from threadpoolctl import threadpool_limits

from subdiffusion_app import warmup


def prepare_server() -> None:
    # The cores go to the visitors: BLAS threads would only spin beside them.
    threadpool_limits(1, "blas")
    warmup.start()
