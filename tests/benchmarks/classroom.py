"""A class on one server, on loopback, for a bounded time."""

import asyncio
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import subdiffusion as sd
from tests.serving import panel_serve
from tests.visitor import Visitor

SESSIONS, SECONDS, EVERY = 30, 120, 2.0
PASSERS_BY = 200


async def student(visitor, seed, seconds):
    """Each α has five digits, so no two moves share a result: the worst case for the cache."""
    rng, moves = np.random.default_rng(seed), []
    await asyncio.sleep(rng.uniform(0, EVERY))
    for _ in range(int(seconds / EVERY)):
        alpha = round(rng.uniform(0.1, 0.99), 5)
        delay = await visitor.move(alpha)
        moves.append((delay, alpha, visitor.cards["rates"]["body"]))
        await asyncio.sleep(max(0, EVERY - delay))
    return moves


async def lesson(visitors, seconds, seed):
    found = await asyncio.gather(*(student(v, [seed, i], seconds) for i, v in enumerate(visitors)))
    return [move for moves in found for move in moves]


def report(title, moves):
    delays = np.array([delay for delay, *_ in moves])
    print(
        f"{title}: {len(moves)} updates, median {np.median(delays):.2f} s, 95% within "
        f"{np.quantile(delays, 0.95):.2f} s (target 1), slowest {delays.max():.2f} s"
    )


def wrong_results(moves):
    def error(alpha):
        return sd.spatial_study(sd.paper.problem(alpha), log_factor=True).table["L2"][16]

    return sum(f"{error(alpha):.4e}" not in table for _, alpha, table in moves)


async def busy_share(server, seconds):
    server.cpu_percent()
    await asyncio.sleep(seconds)
    return server.cpu_percent()


async def run(url, server):
    first = await Visitor().arrive(url)
    await first.until(lambda: first.words["summary"])
    await first.move(0.5)
    first.leave()
    at_rest = server.memory_info().rss / 2**20

    began = time.perf_counter()
    visitors = await asyncio.gather(*(Visitor().arrive(url) for _ in range(SESSIONS)))
    print(f"{SESSIONS} sessions that open together: {time.perf_counter() - began:.1f} s")
    moves = await lesson(visitors, SECONDS, 0)
    report(f"{SESSIONS} sessions for {SECONDS} s", moves)

    before = sum(server.cpu_times()[:2])
    await asyncio.gather(*(visitor.move(0.4321) for visitor in visitors))
    middle = sum(server.cpu_times()[:2])
    await asyncio.gather(*(visitor.move(0.6 + i / 1e4) for i, visitor in enumerate(visitors)))
    print(
        f"Processor time for {SESSIONS} equal requests at once: {middle - before:.2f} s; "
        f"for {SESSIONS} different ones: {sum(server.cpu_times()[:2]) - middle:.2f} s"
    )

    heavy = [
        await Visitor().arrive(f"{url}?{query}")
        for query in ("tab=paper", "domain=square&M=64&N=100")
    ]
    beside = await lesson(visitors, 20, 1)
    report("The same beside a paper run and a long 2D study", beside)
    working = await busy_share(server, 1)
    heavy[1].leave()
    await asyncio.sleep(2)
    print(
        f"Processor use before the 2D page closes: {working:.0f}%; 2 s after: "
        f"{await busy_share(server, 1):.0f}%"
    )
    for visitor in (*visitors, heavy[0]):
        visitor.leave()

    for i in range(PASSERS_BY):
        visitor = await Visitor().arrive(url)
        await visitor.move(round(0.2 + i / 1e3, 3))
        visitor.leave()
    await asyncio.sleep(60)  # Bokeh keeps a closed session for up to 32 s
    after = server.memory_info().rss / 2**20
    print(
        f"Memory at rest {at_rest:.0f} MB; after {PASSERS_BY} more sessions have come and gone "
        f"{after:.0f} MB: {after - at_rest:.0f} MB more (target: the cache's bound of "
        f"{sd.cache_info().max_bytes / 2**20:.0f} MB)"
    )
    return moves + beside


def main():
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with panel_serve("app", log) as (address, process):
            moves = asyncio.run(run(f"{address}/app", psutil.Process(process.pid)))
        print(f"Errors in the server's log: {log.read_text().count('Traceback')}")
        print(
            f"Tables that are not those of the session's own α: {wrong_results(moves)} of "
            f"{len(moves)}"
        )


if __name__ == "__main__":
    main()
