"""Prepares and starts the server, and builds the page for each visitor."""

import gc
import sys
import threading
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.settings import settings
from threadpoolctl import threadpool_limits

import subdiffusion as sd
from subdiffusion.remarks import silenced
from subdiffusion_app import links
from subdiffusion_app.page import Dashboard
from subdiffusion_app.serving import backend, memory, panel_patches, warmup
from subdiffusion_app.serving.relay import LOOPBACK
from subdiffusion_app.state import TABS, State

# How long a page may take to connect. When a whole class arrives at once, Bokeh's default of 15 s
# would drop pages that are still waiting to load.
LOADING_SECONDS = 60


def _solve_opening_screen() -> None:
    TABS["explore"].final(State())


@silenced()
def _compile_other_steppers() -> None:
    """Solve a tiny nonlinear and a tiny periodic problem, so that Numba compiles their steppers."""
    for terms in ({"reaction": "-u^2"}, {"boundary": "periodic"}):
        sd.solve(sd.Problem(0.5, **terms), M=8, N=4, progress=False)  # type: ignore[arg-type]


def _cache_every_alpha() -> None:
    """Solve the opening screen for all 100 values of α, which a class tries first and all at once.

    The results only just fit the cache. Those nearest the default come last, so are kept longest.
    """
    default = State().alpha
    for hundredths in sorted(range(1, 101), key=lambda k: -abs(k / 100 - default)):
        TABS["explore"].final(State.of(alpha=hundredths / 100))


def prepare_server(keep_cache: bool = False) -> None:
    """Tune this process for serving, and start to compile the solver in the background.

    With `keep_cache`, the cache of results is not trimmed when the last page closes.
    """
    # The cores are needed for the visitors' jobs. BLAS threads would only compete with them.
    threadpool_limits(1, "blas")
    # A solving thread must hand the GIL back to the event loop sooner than after the default 5 ms.
    sys.setswitchinterval(0.001)
    # Each new page allocates many objects. That should not make the garbage collector scan all
    # the objects of the imported libraries.
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
    # Bokeh's validation is a help for developers, and would traverse the page of every visitor.
    settings.perform_document_validation.set_value(False)
    if hasattr(settings, "perform_error_diagnostics"):  # likewise its check of each callback
        settings.perform_error_diagnostics.set_value(False)
    panel_patches.cache_model_defaults()
    memory.prepare(keep_cache)
    warmup.start(_solve_opening_screen, _compile_other_steppers)


def create_page() -> Dashboard:
    """The page for one visitor of the server, with the settings in that visitor's link."""
    pn.extension("katex")
    warmup.start(_solve_opening_screen, _compile_other_steppers)
    panel_patches.deliver_every_message()
    panel_patches.suppress_echoes()
    pn.state.onload(panel_patches.send_without_delay)
    pn.state.on_session_destroyed(memory.schedule_cleanup)
    query = {
        name: values[-1].decode(errors="replace")
        for name, values in pn.state.session_args.items()
        if not name.startswith("bokeh-")
    }
    state, ignored = links.read(query)
    # Only the opening screen is sure to be quick enough to compute on the event loop.
    is_opening = state.tab == "explore" and not links.query(state, TABS["explore"].inputs)
    return Dashboard(state, ignored, compute_now=is_opening and warmup.ready.is_set())


def serve(origins: list[str], **options: Any) -> Any:
    """Serve the dashboard to browsers at these `origins`. `options` are those of `pn.serve`."""
    return pn.serve({"/": create_page}, websocket_origin=origins, title="subdiffusion", **options)


def serve_behind_relay(
    origins: list[str],
    cores: int,
    key: bytes,
    wait_for_turn: Callable[[], object],
    announce_port: Callable[[int], object],
) -> None:
    """Run one of the several servers behind the relay, on a free loopback port.

    `cores` is how many cores this process may use. `processes.Serve` describes the rest.
    """
    backend.use_cores(cores)
    wait_for_turn()
    prepare_server(keep_cache=True)
    warmup.ready.wait()
    _compile_other_steppers()
    server = serve(
        origins, port=0, address=LOOPBACK, sign_sessions=True, secret_key=key,
        unused_session_lifetime_milliseconds=1000 * LOADING_SECONDS,
        start=False, show=False, verbose=False,
    )  # fmt: skip
    server.start()
    announce_port(server.port)
    threading.Thread(target=_cache_every_alpha, daemon=True).start()
    server.io_loop.start()
