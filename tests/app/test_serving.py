"""Several visitors on one real server."""

import asyncio
import re
import time

import pytest

import subdiffusion as sd
from tests.serving import panel_serve
from tests.visitor import Visitor

CACHE_BYTES = 2**24
# The dashboard, on a server that logs its pages and the size of its cache. Panel's debounce time is
# made endless, since the sliders must skip it.
LOGGING_APP = f"""
import threading, weakref
import panel_material_ui as pmui
import subdiffusion as sd
from subdiffusion_app import server

sd.set_cache_size({CACHE_BYTES})
pmui.FloatSlider._debounce = 10**7
dashboard = server.create_page()
print("made a page", flush=True)
weakref.finalize(dashboard.state, print, "freed a page", flush=True)

def log_cache():
    import time, subdiffusion
    while not time.sleep(0.3):
        print(subdiffusion.cache_info(), flush=True)

threading.Thread(target=log_cache, daemon=True).start()
dashboard.servable()
"""
ALPHAS = [(0.31, 0.32), (0.41, 0.42), (0.51, 0.52)]


async def tables_seen(url):
    async def moves(visitor, alphas):
        await visitor.wait_until(lambda: visitor.status["summary"])
        for alpha in alphas:
            await visitor.move(alpha)
        return visitor.cards["rates"]["body"]

    visitors = [await Visitor().connect(url) for _ in ALPHAS]
    tables = await asyncio.gather(*map(moves, visitors, ALPHAS))
    for visitor in visitors:
        visitor.disconnect()
    await asyncio.sleep(0.2)  # lets the sockets close
    return tables


def is_cleaned_up(log):
    cached = int(re.findall(r" bytes=(\d+)", log)[-1])
    return (
        log.count("freed a page") == log.count("made a page") >= len(ALPHAS)
        and cached <= CACHE_BYTES / 8
    )


@pytest.mark.slow
def test_each_visitor_gets_their_own_result_and_leaves_nothing_behind(tmp_path):
    app, log = tmp_path / "logging_app.py", tmp_path / "log"
    app.write_text(LOGGING_APP)
    short_lives = ("--check-unused-sessions", "500", "--unused-session-lifetime", "5000")
    with panel_serve(app, log, *short_lives) as (address, _):
        tables = asyncio.run(tables_seen(f"{address}/logging_app"))
        deadline = time.monotonic() + 60
        while not is_cleaned_up(log.read_text()):
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
    for (_, alpha), table in zip(ALPHAS, tables, strict=True):
        error = sd.spatial_study(sd.paper.problem(alpha), log_factor=True).table["L2"][16]
        assert f"{error:.4e}" in table
    assert "Traceback" not in log.read_text()
