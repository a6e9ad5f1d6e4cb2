"""Starts servers on loopback and a browser, for the browser tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import urlopen

from tests.paths import ROOT

BIN = Path(sys.executable).parent
# The `subdiffusion` command, made to react to Ctrl-C even if the tests ignore that signal.
COMMAND = [
    sys.executable,
    "-c",
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "from subdiffusion_app.cli import main; main()",
]
# Without a graphics card, drawing in plain software is quicker than emulating one.
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def listening(command, log, cwd=ROOT, env=None):
    """Run `command --port N` until the block ends. Yields its address and its process."""
    port = free_port()
    environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **(env or {})}
    with open(log, "w") as output:
        process = subprocess.Popen(
            [*map(str, command), "--port", str(port)],
            cwd=cwd,
            env=environment,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + 120
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{Path(log).read_text()}")
            time.sleep(0.05)
        yield f"http://localhost:{port}", process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()


def panel_serve(app, log, *options, **more):
    return listening(
        [sys.executable, "-m", "panel", "serve", app, "--address", "127.0.0.1", *options],
        log,
        **more,
    )


@contextmanager
def class_server(log, *count):
    """Run `subdiffusion serve --processes`. Yields its address and process once it is ready."""
    with listening([*COMMAND, "serve", "--processes", *count], log) as (address, process):
        deadline = time.monotonic() + 300
        while "Launching" not in (output := Path(log).read_text()):
            assert process.poll() is None and time.monotonic() < deadline, output
            time.sleep(0.05)
        yield f"{address}/", process


def fetch(url):
    with urlopen(url, timeout=120) as response:
        return response.read().decode()


@contextmanager
def chromium():
    """Yields a browser, or None if there is none. $CHROMIUM can give the path of one."""
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        path = next(
            filter(None, map(shutil.which, (*names, playwright.chromium.executable_path))), None
        )
        yield path and playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
