"""Measures `subdiffusion serve --processes` under a simulated class, on loopback."""

import asyncio
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil

import subdiffusion as sd
from subdiffusion_app.server import LOADING_SECONDS
from tests.serving import class_server
from tests.visitor import Visitor

FIRST_ARRIVALS, SESSIONS, SECONDS_PER_MOVE = 30, 100, 2.0
SLIDER_VALUES = np.arange(1, 101) / 100


class Server:
    """Measures the relay and its server processes together."""

    def __init__(self, url, pid):
        self.url, self._relay = url, psutil.Process(pid)

    def _sum(self, measure):
        return sum(map(measure, [self._relay, *self._relay.children()]))

    def cpu_seconds(self):
        return self._sum(lambda process: sum(process.cpu_times()[:2]))

    def megabytes(self):
        return self._sum(lambda process: process.memory_info().rss) / 2**20

    async def cpu_fraction(self):
        before = self.cpu_seconds()
        await asyncio.sleep(1)
        return self.cpu_seconds() - before


async def open_pages(server, count):
    async def open_page():
        visitor = await Visitor().connect(server.url)
        await visitor.wait_until(lambda: visitor.status["summary"])
        return visitor

    began, used = time.perf_counter(), server.cpu_seconds()
    visitors = await asyncio.gather(*(open_page() for _ in range(count)))
    print(
        f"{count} pages that open together: {time.perf_counter() - began:.1f} s, and "
        f"{(server.cpu_seconds() - used) / count:.2f} s of the server's processor time for each"
    )
    return visitors


def slider_value(rng, present):
    return float(rng.choice(SLIDER_VALUES[present != SLIDER_VALUES]))


def uncached_value(rng, present):
    """A value between the slider's own, so not yet cached, as after a change of the problem."""
    between = (SLIDER_VALUES[:-1] + 0.005).round(3)
    return float(rng.choice(between[present != between]))


def unique_value(rng, present):
    return round(rng.uniform(0.1, 0.99), 6)


async def student(visitor, choose, rng, end):
    """A student whose result is late waits for it, so a slow server gets fewer moves."""
    moves = []
    await asyncio.sleep(rng.uniform(0, SECONDS_PER_MOVE))
    while time.perf_counter() < end:
        alpha = choose(rng, visitor.alpha)
        delay = await visitor.move(alpha)
        moves.append((delay, alpha, visitor.cards["rates"]["body"]))
        await asyncio.sleep(SECONDS_PER_MOVE - delay)
    return moves


async def measure_moves(title, server, visitors, choose, seconds):
    rngs = np.random.default_rng(seconds).spawn(len(visitors))
    end, used, own = time.perf_counter() + seconds, server.cpu_seconds(), time.process_time()
    students = (student(v, choose, rng, end) for v, rng in zip(visitors, rngs, strict=True))
    moves = [move for moves in await asyncio.gather(*students) for move in moves]
    delays, each = np.array([delay for delay, *_ in moves]), 1e3 / len(moves)
    print(
        f"{len(visitors)} sessions for {seconds} s, {title}: {len(moves) / seconds:.0f} updates a "
        f"second, median {np.median(delays):.2f} s, 95% within {np.quantile(delays, 0.95):.2f} s, "
        f"slowest {delays.max():.2f} s\n  Processor time for each: the server "
        f"{(server.cpu_seconds() - used) * each:.0f} ms, the visitors "
        f"{(time.process_time() - own) * each:.1f} ms"
    )
    return moves


async def run(server):
    print(
        f"Targets: {FIRST_ARRIVALS} pages in 12 s, and 95% of {SESSIONS} sessions' updates "
        "within 1 s"
    )
    began = time.perf_counter()
    while await server.cpu_fraction() > 0.1:
        assert time.perf_counter() < began + 60
    print(f"At rest {time.perf_counter() - began - 1:.0f} s after the launch")
    idle_memory = server.megabytes()
    visitors = await open_pages(server, FIRST_ARRIVALS)
    visitors += await open_pages(server, SESSIONS - FIRST_ARRIVALS)
    moves = await measure_moves("the slider's values", server, visitors, slider_value, 60)
    print(f"Memory at rest {idle_memory:.0f} MB, and with this class {server.megabytes():.0f} MB")

    queries = ("tab=paper", "domain=square&M=64&N=100")
    heavy = [await Visitor().connect(f"{server.url}?{query}") for query in queries]
    moves += await measure_moves(
        "beside the paper and a 2D study", server, visitors, slider_value, 16
    )
    for visitor in heavy:
        visitor.disconnect()
    await asyncio.sleep(2)

    moves += await measure_moves("100 values, none cached", server, visitors, uncached_value, 30)
    # Checking these costs a solve each, so only some are.
    moves += (await measure_moves("no α twice", server, visitors, unique_value, 20))[::4]
    await measure_moves("no α twice", server, visitors[:FIRST_ARRIVALS], unique_value, 21)
    for visitor in visitors:
        visitor.disconnect()
    await asyncio.sleep(2)
    print(f"Processor use 2 s after the last page has closed: {await server.cpu_fraction():.0%}")
    await asyncio.sleep(LOADING_SECONDS + 20)  # Bokeh looks for closed pages every 17 s
    print(f"Memory once the server has dropped them: {server.megabytes():.0f} MB")
    return moves


@cache
def error_for(alpha):
    study = sd.spatial_study(sd.paper.problem(alpha), log_factor=True, progress=False)
    return f"{study.table['L2'][16]:.4e}"


def main():
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with class_server(log) as (url, process):
            moves = asyncio.run(run(Server(url, process.pid)))
        print(f"Errors in the server's log: {log.read_text().count('Traceback')}")
    wrong = sum(error_for(alpha) not in table for _, alpha, table in moves)
    print(f"Tables that are not those of the session's own α: {wrong} of {len(moves)} checked")


if __name__ == "__main__":
    main()
