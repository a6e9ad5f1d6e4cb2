"""A class on `subdiffusion serve --processes`, on loopback, for a bounded time."""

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

FIRST, SESSIONS, EVERY = 30, 100, 2.0
SLIDER = np.arange(1, 101) / 100


class Server:
    def __init__(self, url, pid):
        self.url, self._relay = url, psutil.Process(pid)

    def _sum(self, measure):
        return sum(map(measure, [self._relay, *self._relay.children()]))

    def seconds(self):
        return self._sum(lambda process: sum(process.cpu_times()[:2]))

    def megabytes(self):
        return self._sum(lambda process: process.memory_info().rss) / 2**20

    async def busy_share(self):
        before = self.seconds()
        await asyncio.sleep(1)
        return self.seconds() - before


async def opening(server, count):
    async def arrive():
        visitor = await Visitor().arrive(server.url)
        await visitor.until(lambda: visitor.words["summary"])
        return visitor

    began, used = time.perf_counter(), server.seconds()
    visitors = await asyncio.gather(*(arrive() for _ in range(count)))
    print(
        f"{count} pages that open together: {time.perf_counter() - began:.1f} s, and "
        f"{(server.seconds() - used) / count:.2f} s of the server's processor time for each"
    )
    return visitors


def on_the_slider(rng, present):
    return float(rng.choice(SLIDER[present != SLIDER]))


def on_a_new_slider(rng, present):
    """As many values, but none that the server has solved: as after a change of the problem."""
    between = (SLIDER[:-1] + 0.005).round(3)
    return float(rng.choice(between[present != between]))


def never_repeated(rng, present):
    return round(rng.uniform(0.1, 0.99), 6)


async def student(visitor, choose, rng, end):
    """A student whose result is late waits for it, so a slow server gets fewer moves."""
    moves = []
    await asyncio.sleep(rng.uniform(0, EVERY))
    while time.perf_counter() < end:
        alpha = choose(rng, visitor.alpha)
        delay = await visitor.move(alpha)
        moves.append((delay, alpha, visitor.cards["rates"]["body"]))
        await asyncio.sleep(EVERY - delay)
    return moves


async def lesson(title, server, visitors, choose, seconds):
    rngs = np.random.default_rng(seconds).spawn(len(visitors))
    end, used, own = time.perf_counter() + seconds, server.seconds(), time.process_time()
    students = (student(v, choose, rng, end) for v, rng in zip(visitors, rngs, strict=True))
    moves = [move for moves in await asyncio.gather(*students) for move in moves]
    delays, each = np.array([delay for delay, *_ in moves]), 1e3 / len(moves)
    print(
        f"{len(visitors)} sessions for {seconds} s, {title}: {len(moves) / seconds:.0f} updates a "
        f"second, median {np.median(delays):.2f} s, 95% within {np.quantile(delays, 0.95):.2f} s, "
        f"slowest {delays.max():.2f} s\n  Processor time for each: the server "
        f"{(server.seconds() - used) * each:.0f} ms, the visitors "
        f"{(time.process_time() - own) * each:.1f} ms"
    )
    return moves


async def run(server):
    print(f"Targets: {FIRST} pages in 12 s, and 95% of {SESSIONS} sessions' updates within 1 s")
    began = time.perf_counter()
    while await server.busy_share() > 0.1:
        assert time.perf_counter() < began + 60
    print(f"At rest {time.perf_counter() - began - 1:.0f} s after the launch")
    at_rest = server.megabytes()
    visitors = await opening(server, FIRST)
    visitors += await opening(server, SESSIONS - FIRST)
    moves = await lesson("the slider's values", server, visitors, on_the_slider, 60)
    print(f"Memory at rest {at_rest:.0f} MB, and with this class {server.megabytes():.0f} MB")

    queries = ("tab=paper", "domain=square&M=64&N=100")
    heavy = [await Visitor().arrive(f"{server.url}?{query}") for query in queries]
    moves += await lesson("beside the paper and a 2D study", server, visitors, on_the_slider, 16)
    for visitor in heavy:
        visitor.leave()
    await asyncio.sleep(2)

    moves += await lesson("100 values, none cached", server, visitors, on_a_new_slider, 30)
    # Checking these costs a solve each, so only some are.
    moves += (await lesson("no α twice", server, visitors, never_repeated, 20))[::4]
    await lesson("no α twice", server, visitors[:FIRST], never_repeated, 21)
    for visitor in visitors:
        visitor.leave()
    await asyncio.sleep(2)
    print(f"Processor use 2 s after the last page has closed: {await server.busy_share():.0%}")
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
