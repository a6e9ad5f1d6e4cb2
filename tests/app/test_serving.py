"""Several visitors on one real server."""

import asyncio
import re
import time

import pytest

import subdiffusion as sd
from tests.serving import panel_serve
from tests.visitor import Visitor

CACHE = 2**24
# The dashboard, on a server that tells of its pages and its cache. Panel's wait before it passes on
# a change is made endless, since the sliders must skip it.
TELLING_APP = f"""
import threading, weakref
import panel_material_ui as pmui
import subdiffusion as sd
from subdiffusion_app import server

sd.set_cache_size({CACHE})
pmui.FloatSlider._debounce = 10**7
dashboard = server.visit()
print("made a page", flush=True)
weakref.finalize(dashboard.state, print, "freed a page", flush=True)

def tell():
    import time, subdiffusion
    while not time.sleep(0.3):
        print(subdiffusion.cache_info(), flush=True)

threading.Thread(target=tell, daemon=True).start()
dashboard.servable()
"""
ALPHAS = [(0.31, 0.32), (0.41, 0.42), (0.51, 0.52)]


async def tables_seen(url):
    async def moves(visitor, alphas):
        await visitor.until(lambda: visitor.words["summary"])
        for alpha in alphas:
            await visitor.move(alpha)
        return visitor.cards["rates"]["body"]

    visitors = [await Visitor().arrive(url) for _ in ALPHAS]
    tables = await asyncio.gather(*map(moves, visitors, ALPHAS))
    for visitor in visitors:
        visitor.leave()
    await asyncio.sleep(0.2)  # lets the sockets close
    return tables


def tidy(log):
    cached = int(re.findall(r" bytes=(\d+)", log)[-1])
    return (
        log.count("freed a page") == log.count("made a page") >= len(ALPHAS) and cached <= CACHE / 8
    )


@pytest.mark.slow
def test_each_visitor_gets_their_own_result_and_leaves_nothing_behind(tmp_path):
    app, log = tmp_path / "telling.py", tmp_path / "log"
    app.write_text(TELLING_APP)
    short_lives = ("--check-unused-sessions", "500", "--unused-session-lifetime", "5000")
    with panel_serve(app, log, *short_lives) as (address, _):
        tables = asyncio.run(tables_seen(f"{address}/telling"))
        deadline = time.monotonic() + 60
        while not tidy(log.read_text()):
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
    for (_, alpha), table in zip(ALPHAS, tables, strict=True):
        error = sd.spatial_study(sd.paper.problem(alpha), log_factor=True).table["L2"][16]
        assert f"{error:.4e}" in table
    assert "Traceback" not in log.read_text()
