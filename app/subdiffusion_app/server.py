"""What a server does before its first visitor, and for each one."""

import gc
import sys
import threading
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.settings import settings
from threadpoolctl import threadpool_limits

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.page import Dashboard
from subdiffusion_app.serving import backend, tidying, tuning, warmup
from subdiffusion_app.serving.relay import LOOPBACK
from subdiffusion_app.state import TABS, State

# When a whole class arrives at once, Bokeh's 15 s would drop pages that are still waiting to load.
LOADING_SECONDS = 60


def _opening_screen() -> None:
    TABS["explore"].final(State())


def _other_marches() -> None:
    for terms in ({"reaction": "-u^2"}, {"boundary": "periodic"}):
        sd.solve(sd.Problem(0.5, **terms), M=8, N=4, progress=False)  # type: ignore[arg-type]


def _every_alpha() -> None:
    """A class first moves α on the opening screen, all at once. Its values just fit the cache."""
    usual = State().alpha
    for hundredths in sorted(range(1, 101), key=lambda k: -abs(k / 100 - usual)):
        TABS["explore"].final(State.of(alpha=hundredths / 100))


def prepare_server(keep_cache: bool = False) -> None:
    # The cores go to the visitors: BLAS threads would only spin beside them.
    threadpool_limits(1, "blas")
    # A solving thread must hand the interpreter back to the event loop sooner than after 5 ms.
    sys.setswitchinterval(0.001)
    # Each new page makes many objects, and should not set off a search of the libraries' own.
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
    # The check is for whoever writes a page, and would cost each visitor a walk over all of it.
    settings.perform_document_validation.set_value(False)
    tidying.prepare(keep_cache)
    warmup.start(_opening_screen, _other_marches)


def visit() -> Dashboard:
    """The page for one visitor of the server, as the link describes it."""
    pn.extension("katex")
    warmup.start(_opening_screen, _other_marches)
    tuning.deliver_every_message()
    tuning.never_echo()
    pn.state.onload(tuning.send_without_delay)
    pn.state.on_session_destroyed(tidying.after)
    given = {
        name: values[-1].decode(errors="replace")
        for name, values in pn.state.session_args.items()
        if not name.startswith("bokeh-")
    }
    state, ignored = links.read(given)
    # Only the opening screen is sure to be quick enough to compute on the event loop.
    opening = state.tab == "explore" and not links.query(state, TABS["explore"].inputs)
    return Dashboard(state, ignored, solved=opening and warmup.ready.is_set())


def serve(origins: list[str], **options: Any) -> Any:
    """Panel's server of the dashboard, with the `options` of `pn.serve`."""
    return pn.serve({"/": visit}, websocket_origin=origins, title="subdiffusion", **options)


def serve_behind_relay(
    origins: list[str],
    cores: int,
    key: bytes,
    wait_for_turn: Callable[[], object],
    announce: Callable[[int], object],
) -> None:
    """One of several processes, with its share of the `cores`."""
    backend.use_cores(cores)
    wait_for_turn()
    prepare_server(keep_cache=True)
    warmup.ready.wait()
    _other_marches()
    server = serve(
        origins, port=0, address=LOOPBACK, sign_sessions=True, secret_key=key,
        unused_session_lifetime_milliseconds=1000 * LOADING_SECONDS,
        start=False, show=False, verbose=False,
    )  # fmt: skip
    server.start()
    announce(server.port)
    threading.Thread(target=_every_alpha, daemon=True).start()
    server.io_loop.start()
