"""Measures what it costs the server to open a page, against the bare page of repaint.py."""

import asyncio
import statistics
import tempfile
from pathlib import Path

import psutil

from tests.serving import panel_serve
from tests.visitor import Visitor


async def seconds_per_page(url, process, count=3):
    server = psutil.Process(process.pid)
    before = sum(server.cpu_times()[:2])
    for _ in range(count):
        visitor = await Visitor().connect(url)
        await asyncio.sleep(0.1)
        visitor.disconnect()
    return (sum(server.cpu_times()[:2]) - before) / count


def main():
    with tempfile.TemporaryDirectory() as folder:
        bare_page = Path(__file__).with_name("bare_page.py")
        with (
            panel_serve("app", Path(folder) / "ours") as (ours, our_process),
            panel_serve(bare_page, Path(folder) / "bare") as (bare, bare_process),
        ):
            servers = (f"{ours}/app", our_process), (f"{bare}/bare_page", bare_process)
            # In turns, so that both see the same machine. The first round loads the code.
            rounds = [[asyncio.run(seconds_per_page(*each)) for each in servers] for _ in range(6)]
    our_cost, bare_cost = map(statistics.median, zip(*rounds[1:], strict=True))
    print(
        f"A page costs the server {our_cost:.2f} s, and the bare page {bare_cost:.2f} s: "
        f"{our_cost / bare_cost:.1f} times (target 2)"
    )


if __name__ == "__main__":
    main()
